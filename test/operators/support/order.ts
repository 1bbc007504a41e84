import { inspect } from 'node:util';
import type { StreamEvent } from 'keyshed/testing';

/** What a pipeline leaves open about the order of its results. Each result is a tuple that starts with its key. */
export type OpenOrder =
  /** Which key's timer comes first, of those with the same time. */
  | 'equal timers'
  /** The same, where the results do not show their timer's time: the order of keys between two watermarks. */
  | 'early timers'
  | 'between watermarks'
  /** How the records of two inputs, or of a loop, fall among each other and among the watermarks. */
  | 'interleaving';

type Event = StreamEvent<unknown>;

const textOf = (value: unknown): string =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity });

function sortedBy<T>(items: T[], sortKey: (item: T) => string): T[] {
  const pairs = items.map((item) => [sortKey(item), item] as const);
  return pairs.sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)).map(([, item]) => item);
}

export const inAnyOrder = <T>(values: T[]): T[] => sortedBy(values, textOf);

/** The events with all that is open, and no more, put into one order. */
export function normalised(events: Event[], open: OpenOrder | undefined): Event[] {
  if (open === undefined) return events;
  if (open === 'interleaving') {
    return [
      ...inAnyOrder(events.filter((event) => 'value' in event)),
      ...events.filter((event) => 'watermark' in event),
    ];
  }
  const runs: Event[][] = [];
  for (const event of events) {
    const last = runs.at(-1)?.at(-1);
    const continues =
      last && 'value' in last && 'value' in event && (open !== 'equal timers' || last.timestamp === event.timestamp);
    if (continues) runs.at(-1)!.push(event);
    else runs.push([event]);
  }
  const keyOf = (event: Event): string => ('value' in event ? String((event.value as unknown[])[0]) : '');
  return runs.flatMap((run) => (open === 'between watermarks' ? inAnyOrder(run) : sortedBy(run, keyOf)));
}

/** The records that came after a watermark which covers them. */
export function overtaken(events: Event[]): Event[] {
  let watermark = -Infinity;
  return events.filter((event) => {
    if ('watermark' in event) watermark = event.watermark;
    return 'value' in event && event.timestamp !== undefined && event.timestamp <= watermark;
  });
}
