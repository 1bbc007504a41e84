import { checkName, invalidArgument } from '../../base/arguments.js';
import type { OperatorContext } from '../../contracts/operator.js';

/** Names a side output and carries its type. Tags with the same id are the same. */
export class OutputTag<T> {
  /** Carries the type of the records for the compiler. It is never set. */
  declare readonly '~record'?: (value: T) => void;

  constructor(readonly id: string) {
    checkName(id, 'The id of an OutputTag');
  }
}

export function checkTag<T>(tag: OutputTag<T>, method: string): OutputTag<T> {
  if (!(tag instanceof OutputTag))
    throw invalidArgument(`The tag for ${method}`, tag, "one such as new OutputTag('late')");
  return tag;
}

/** Sends a copy, since the same value often goes to the main output too. With no reader it goes nowhere. */
export function emitAside<T>(
  { sideOutputs, values }: OperatorContext<never>,
  tag: OutputTag<T>,
  value: T,
  timestamp: number,
): void {
  sideOutputs.get(checkTag(tag, 'output').id)?.record(values.copy(value), timestamp);
}
