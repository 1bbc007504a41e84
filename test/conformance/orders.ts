// Flink leaves the order of some outputs undefined. Each normalization here sorts away one such freedom, and no more.
import type { Order, Output, Row } from './case.js';
import { stringify } from './wire.js';

const isRow = (event: Output[number]): event is Row => !('watermark' in event);

/** A stable sort: rows of equal rank keep their order. */
function sortBy(rows: Row[], rank: (row: Row) => unknown): Row[] {
  const ranked = rows.map((row) => ({ row, rank: stringify(rank(row)) }));
  return ranked.sort((a, b) => Number(a.rank > b.rank) - Number(a.rank < b.rank)).map(({ row }) => row);
}

/**
 * Sorts by `rank` each run of adjacent rows for which `tie` returns the same value. A row for which it returns
 * undefined stays in place. `tie` also gets the watermarks before and after the row.
 */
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

/** Timers with the same time may fire in any order. A row from a timer is `[key, 'timer', time, ...]`. */
export const equalTimers = sortTies(({ value }) => (value[1] === 'timer' ? value[2] : undefined), key);

/**
 * Windows with the same end that one watermark closes may fire in any order. A firing by a late record keeps its place.
 */
export const equalWindowEnds = sortTies(
  ({ timestamp }, before, after) => (before < timestamp! && timestamp! <= after ? timestamp : undefined),
  key,
);

/** Processing-time windows with the same end may fire in any order. */
export const equalClockEnds = sortTies(({ timestamp }) => timestamp, key);

/**
 * A continuous trigger sets the timers of all windows to the same times, and the rows do not show those times. So
 * between two watermarks, only the order within each window is compared.
 */
export const withinEachWindow = sortTies(always, (row) => [key(row), row.timestamp]);

/** Unordered async calls may overtake each other, but never a watermark. The rows of one call stay in order. */
export const betweenWatermarks = sortTies(always, key);

/**
 * Parallel channels may interleave in any way. Only the order within each channel and the series of watermarks are
 * compared.
 */
export function withinEachChannel(channel: (value: any) => unknown): Order {
  return (output) => [
    ...sortBy(output.filter(isRow), (row) => channel(row.value)),
    ...output.filter((event) => !isRow(event)),
  ];
}

/** Ignores the order of rows altogether, for rows that do not show which channel they came through. */
export const anyOrder = withinEachChannel((value) => value);

/**
 * Sorts the lists of ids in these fields of each row, because Flink merges sessions' contents in the order of a hash
 * set.
 */
export function mergedInAnyOrder(fields: number[], then: Order = (output) => output): Order {
  const sortIds = (field: unknown, position: number): unknown =>
    fields.includes(position) && Array.isArray(field) ? field.toSorted((a, b) => a - b) : field;
  return (output) =>
    then(output.map((event) => (isRow(event) ? { ...event, value: event.value.map(sortIds) } : event)));
}

/**
 * A record that arrives at an interval join meets its partners in the order of a hash map, so its pairs may come in any
 * order. A pair is `[key, leftId, rightId, times]`, and the higher id is that of the record that arrived. Rows of late
 * records have no `times`, and keep their place.
 */
export const pairsOfOneRecord = sortTies(
  ({ value }) => (Array.isArray(value[3]) ? Math.max(value[1], value[2]) : undefined),
  (row) => row.value,
);
