import { show } from '../base/show.js';
import { synchronous } from '../base/synchronous.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';

/** Each selection is a side output, named by the list of its names. */
export function selectionName(names: readonly string[]): string {
  return JSON.stringify(names);
}

/** Asks once for a record's names, and gives it once to each selection that has any of them. The main output gets all. */
export function splitOperator<T>(
  { out, sideOutputs, values }: OperatorContext<T>,
  select: (value: T) => string | Iterable<string>,
): Operator<T> {
  const selections = Array.from(sideOutputs, ([name, channel]) => ({ wanted: JSON.parse(name) as string[], channel }));
  return {
    record(value, timestamp): void {
      const names = namesOf(synchronous(select(value)));
      for (const { wanted, channel } of selections) {
        if (names.some((name) => wanted.includes(name))) channel.record(values.copy(value), timestamp);
      }
      out.record(value, timestamp);
    },
  };
}

function namesOf(given: string | Iterable<string>): string[] {
  if (typeof given === 'string') return [given];
  const names = typeof given?.[Symbol.iterator] === 'function' ? [...given] : undefined;
  if (names?.every((name) => typeof name === 'string')) return names;
  throw new TypeError(`The function returned ${show(given)}. It must return a name or a list of names: [] for none.`);
}
