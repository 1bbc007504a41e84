// Each function here removes one freedom of order that Flink has, and no more.
import type { Order, Output, Row } from './case.js';
import { stringify } from './wire.js';

const isRow = (event: Output[number]): event is Row => !('watermark' in event);

/** Stable, so rows of equal rank keep the order that they came in. */
function sortBy(rows: Row[], rank: (row: Row) => unknown): Row[] {
  const ranked = rows.map((row) => ({ row, rank: stringify(rank(row)) }));
  return ranked.sort((a, b) => Number(a.rank > b.rank) - Number(a.rank < b.rank)).map(({ row }) => row);
}

/** Sorts each run of neighbours that `tie` gives the same mark. It is told the watermarks before and after the row. */
function sortTies(tie: (row: Row, before: number, after: number) => unknown, rank: (row: Row) => unknown): Order {
  return (output) => {
    const sorted: Output = [];
    let run: Row[] = [];
    let runMark: unknown;
    let before = -Infinity;
    for (const [index, event] of output.entries()) {
      const next = output.slice(index).find((later) => 'watermark' in later);
      const mark = isRow(event) ? tie(event, before, next?.watermark ?? Infinity) : undefined;
      if (mark === undefined || mark !== runMark) {
        sorted.push(...sortBy(run, rank));
        run = [];
      }
      runMark = mark;
      if (!isRow(event)) before = event.watermark;
      if (isRow(event) && mark !== undefined) run.push(event);
      else sorted.push(event);
    }
    return [...sorted, ...sortBy(run, rank)];
  };
}

const key = (row: Row): unknown => row.value[0];
const always = (): boolean => true;

/** Timers of equal time fire in any order. A row from a timer is `[key, 'timer', time, ...]`. */
export const equalTimers = sortTies(({ value }) => (value[1] === 'timer' ? value[2] : undefined), key);

/** So do windows with the same end that one watermark closes. What a late record fires keeps its place. */
export const equalWindowEnds = sortTies(
  ({ timestamp }, before, after) => (before < timestamp! && timestamp! <= after ? timestamp : undefined),
  key,
);

/** And windows with the same end that the clock closes. */
export const equalClockEnds = sortTies(({ timestamp }) => timestamp, key);

/** A continuous trigger sets the timers of all windows to the same times, which its rows do not show. */
export const withinEachWindow = sortTies(always, (row) => [key(row), row.timestamp]);

/** Unordered async calls overtake each other, but never a watermark. One call's rows stay in order. */
export const betweenWatermarks = sortTies(always, key);

/** Parallel channels interleave freely. What holds is the order within each, and the series of watermarks. */
export function withinEachChannel(channel: (value: any) => unknown): Order {
  return (output) => [
    ...sortBy(output.filter(isRow), (row) => channel(row.value)),
    ...output.filter((event) => !isRow(event)),
  ];
}

/** The rows do not show which channel they took. */
export const anyOrder = withinEachChannel((value) => value);

/** Flink merges the contents of sessions in the order of a hash set. Sorts the lists of ids in these fields. */
export function mergedInAnyOrder(fields: number[], then: Order = (output) => output): Order {
  const sortIds = (field: unknown, position: number): unknown =>
    fields.includes(position) && Array.isArray(field) ? field.toSorted((a, b) => a - b) : field;
  return (output) =>
    then(output.map((event) => (isRow(event) ? { ...event, value: event.value.map(sortIds) } : event)));
}

/**
 * A record that arrives at an interval join meets its partners in the order of a hash map. A pair is
 * `[key, leftId, rightId, times]`, and the higher id is the record that arrived. A late record is no pair.
 */
export const pairsOfOneRecord = sortTies(
  ({ value }) => (Array.isArray(value[3]) ? Math.max(value[1], value[2]) : undefined),
  (row) => row.value,
);
