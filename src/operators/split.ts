import { wrongShape } from '../base/mistakes.js';
import { show } from '../base/show.js';
import { synchronous } from '../base/synchronous.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';

/** Names the side output for one `select` call on a split stream. The name is the JSON list of the selected names. */
export function selectionName(names: readonly string[]): string {
  return JSON.stringify(names);
}

/**
 * Calls `select` once for each record to get its names. Each selection that includes any of those names gets one copy
 * of the record. The main output gets every record.
 */
export function splitOperator<T>(
  { out, sideOutputs, values }: OperatorContext<T>,
  select: (value: T) => string | Iterable<string>,
): Operator<T> {
  const selections = Array.from(sideOutputs, ([name, channel]) => ({ wanted: JSON.parse(name) as string[], channel }));
  let hasReturnedNames = false;
  return {
    record(value, timestamp): void {
      const names = namesOf(synchronous(select(value)), hasReturnedNames);
      hasReturnedNames = true;
      for (const { wanted, channel } of selections) {
        if (names.some((name) => wanted.includes(name))) channel.record(values.copy(value), timestamp);
      }
      out.record(value, timestamp);
    },
  };
}

function namesOf(given: string | Iterable<string>, hasReturnedNames: boolean): string[] {
  if (typeof given === 'string') return [given];
  const names = typeof given?.[Symbol.iterator] === 'function' ? [...given] : undefined;
  if (names?.every((name) => typeof name === 'string')) return names;
  throw wrongShape(
    `The function returned ${show(given)}. It must return a name or a list of names: [] for none.`,
    hasReturnedNames,
  );
}
