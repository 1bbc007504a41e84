import { checkName, invalidArgument } from '../../base/arguments.js';
import { Mistake } from '../../base/mistakes.js';
import { synchronous } from '../../base/synchronous.js';
import type { OperatorContext } from '../../contracts/operator.js';

/**
 * Names a side output: a further stream of results from one operator, with its own record type T. Write to it with
 * `context.output` or `sideOutputLateData`, and read it with `getSideOutput`.
 *
 * @example
 * ```ts
 * const negative = new OutputTag<number>('negative');
 * const checked = env.fromElements(3, -1).process<number>((n, context, out) => {
 *   if (n < 0) context.output(negative, n);
 *   else out.collect(n);
 * });
 * console.log(await checked.getSideOutput(negative).executeAndCollect());
 * // Prints: [ -1 ]
 * ```
 */
export class OutputTag<T> {
  /** Carries the type of the records for the compiler. It is never set. */
  declare readonly '~record'?: (value: T) => void;

  /** Makes a tag with this id. Name the type of its records, as in `new OutputTag<Order>('late')`. */
  constructor(
    /** The side output's name. Two tags with the same id name the same side output. */
    readonly id: string,
  ) {
    checkName(id, 'The id of an OutputTag');
  }
}

export function checkTag<T>(tag: OutputTag<T>, method: string): OutputTag<T> {
  if (tag instanceof OutputTag) return tag;
  const { message, code } = invalidArgument(`The tag for ${method}`, tag, "one such as new OutputTag('late')");
  throw new Mistake(message, code);
}

/**
 * Emits a value to a side output, or drops it if nothing reads that output. It emits a copy, since the same value often
 * goes to the main output too.
 */
export function emitAside<T>(
  { sideOutputs, values }: OperatorContext<never>,
  tag: OutputTag<T>,
  value: T,
  timestamp: number,
): void {
  sideOutputs.get(checkTag(tag, 'output').id)?.record(values.copy(synchronous(value)), timestamp);
}
