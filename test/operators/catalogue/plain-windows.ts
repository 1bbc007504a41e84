// Windows worked out from the whole input at once.
import type { TimeWindow } from 'keyshed';
import type { Arrival, Reading } from '../support/script.js';
import { groupsOf, idsOf, prefixesOf } from './entry.js';

export interface Pane extends TimeWindow {
  readonly key: string;
  readonly records: Arrival[];
}

/** The window function of most entries, and what it gives for a pane. */
export const listed = (key: string, { start, end }: TimeWindow, records: Reading[]) => [
  [key, start, end, idsOf(records)],
];
export const listing = (panes: Pane[]): unknown[] => panes.flatMap((pane) => listed(pane.key, pane, pane.records));

/** Processing time is event time in which each record is stamped with the clock, and all before that has passed. */
export const byClock = (arrivals: Arrival[]): Arrival[] =>
  arrivals.map((arrival) => ({ ...arrival, time: arrival.now, watermark: arrival.now - 1 }));

export function periodic(arrivals: Arrival[], size: number, { slide = size, offset = 0, lateness = 0 } = {}): Pane[] {
  const placed = arrivals.flatMap((record) =>
    Array.from({ length: size }, (_, back) => record.time - back)
      .filter((start) => (start - offset) % slide === 0 && start + size - 1 + lateness > record.watermark)
      .map((start) => ({ start, record })),
  );
  return groupsOf(placed, ({ start, record }) => [record.key, start]).map((group) => {
    const { start, record } = group[0]!;
    return { key: record.key, start, end: start + size, records: group.map((place) => place.record) };
  });
}

export function global(arrivals: Arrival[]): Pane[] {
  return groupsOf(arrivals, ({ key }) => key).map((records) => ({
    key: records[0]!.key,
    start: -Infinity,
    end: Infinity,
    records,
  }));
}

/** A pane for each time that a window fires, given what it then holds. */
export function firing(panes: Pane[], contents: (records: Arrival[], pane: Pane) => Arrival[][]): Pane[] {
  return panes.flatMap((pane) =>
    contents(pane.records, pane).flatMap((records) => (records.length > 0 ? [{ ...pane, records }] : [])),
  );
}

/** Once with the records that were on time, and again for each later one. */
export function atEndAndAfter(records: Arrival[], { end }: Pane): Arrival[][] {
  const onTime = records.filter(({ watermark }) => watermark < end - 1);
  return [onTime, ...prefixesOf(records).slice(onTime.length)];
}

export function sessions(arrivals: Arrival[], gapOf: (reading: Reading) => number, lateness = 0): Pane[] {
  return groupsOf(arrivals, ({ key }) => key).flatMap((records) => {
    const fired = new Set<Pane>();
    let open: Pane[] = [];
    for (const record of records) {
      const { key, time, watermark } = record;
      for (const session of open) if (session.end - 1 <= watermark) fired.add(session);
      open = open.filter(({ end }) => end - 1 + lateness > watermark);
      const touched = open.filter(({ start, end }) => start <= time + gapOf(record) && time <= end);
      const start = Math.min(time, ...touched.map((session) => session.start));
      const end = Math.max(time + gapOf(record), ...touched.map((session) => session.end));
      if (end - 1 + lateness <= watermark) continue;
      const merged = { key, start, end, records: [...touched.flatMap((session) => session.records), record] };
      open = [...open.filter((session) => !touched.includes(session)), merged].sort((a, b) => a.start - b.start);
    }
    return [...new Set([...fired, ...open])];
  });
}
