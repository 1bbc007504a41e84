import { checkFunction, invalidArgument } from '../base/arguments.js';
import { type Duration, showDuration, toMillis } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain } from './timer-queue.js';
import { periodStart, type TimeWindow } from './window.js';

/**
 * The argument of `window`, which says which windows a record belongs to. Get one from `TumblingEventTimeWindows`,
 * `SlidingEventTimeWindows`, `EventTimeSessionWindows`, their processing-time counterparts, or `GlobalWindows`.
 */
export interface WindowAssigner<T> {
  /**
   * The kind and size of the windows, such as `tumbling 1m`. It is stored with the job's state, and a restart with
   * another description is refused.
   */
  readonly description: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: (value: T) => void;
  /** @internal Undefined for the global window, which follows no time and never closes. */
  readonly domain: TimeDomain | undefined;
  /** @internal Whether windows that overlap or touch are merged into one, as sessions are. */
  readonly merges?: boolean;
  /** @internal Set for tumbling windows, where each time is in exactly one window. */
  readonly period?: { readonly size: number; readonly offset: number };
  /** @internal Set for sliding windows. */
  readonly slides?: { readonly size: number; readonly slide: number; readonly offset: number };
  /** @internal */
  assign(value: T, time: number): TimeWindow[];
}

function described(shape: string, offset: number, domain: TimeDomain): string {
  return `${shape}${offset === 0 ? '' : ` offset ${showDuration(offset)}`}${domain === EVENT_TIME ? '' : ' in processing time'}`;
}

function offsetWithin(offset: Duration, period: number, name: string, bound: string): number {
  const shift = toMillis(offset, `The offset of ${name}`, -Infinity);
  if (Math.abs(shift) >= period)
    throw invalidArgument(`The offset of ${name}`, offset, `shorter than the ${bound}, ${showDuration(period)}`);
  return shift;
}

/** Makes windows of a fixed size that follow one another without gaps. */
interface TumblingWindows {
  /**
   * Makes windows of `size`, which start at multiples of `size` since 1970 in UTC, and not at the first record.
   * `offset` shifts the boundaries, and must be shorter than `size`: `of('1d', '-8h')` gives the calendar days of
   * UTC+8.
   */
  of(size: Duration, offset?: Duration): WindowAssigner<unknown>;
}

function tumbling(name: string, domain: TimeDomain): TumblingWindows {
  return {
    of(length, shift = 0) {
      const size = toMillis(length, `The size of ${name}`, 1);
      const offset = offsetWithin(shift, size, name, 'size');
      const assign = (_value: unknown, time: number): TimeWindow[] => {
        const start = periodStart(time, size, offset);
        return [{ start, end: start + size }];
      };
      return {
        description: described(`tumbling ${showDuration(size)}`, offset, domain),
        domain,
        period: { size, offset },
        assign,
      };
    },
  };
}

/** Makes windows of a fixed size that start at regular intervals, and so may overlap. */
interface SlidingWindows {
  /**
   * Makes windows of `size`, one of which starts at each multiple of `slide` since 1970 in UTC. `offset` shifts the
   * boundaries, and must be shorter than `slide`.
   *
   * Each record is added to `size / slide` windows, so choose the longest slide that will do.
   */
  of(size: Duration, slide: Duration, offset?: Duration): WindowAssigner<unknown>;
}

function sliding(name: string, domain: TimeDomain): SlidingWindows {
  return {
    of(length, step, shift = 0) {
      const size = toMillis(length, `The size of ${name}`, 1);
      const slide = toMillis(step, `The slide of ${name}`, 1);
      const offset = offsetWithin(shift, slide, name, 'slide');
      const assign = (_value: unknown, time: number): TimeWindow[] => {
        const windows = [];
        for (let start = periodStart(time, slide, offset); start > time - size; start -= slide)
          windows.push({ start, end: start + size });
        return windows;
      };
      return {
        description: described(`sliding ${showDuration(size)} by ${showDuration(slide)}`, offset, domain),
        domain,
        slides: { size, slide, offset },
        assign,
      };
    },
  };
}

/** Makes windows that last for as long as a key's records keep coming. */
interface SessionWindows {
  /**
   * A session ends when its key has had no record for longer than `gap`. Its `end` is the time of its last record plus
   * the gap.
   */
  withGap(gap: Duration): WindowAssigner<unknown>;
  /** Like `withGap`, but `gapOf` says for each record how long its session stays open after it. */
  withDynamicGap<T>(gapOf: (value: T) => Duration): WindowAssigner<T>;
}

function sessions(name: string, domain: TimeDomain): SessionWindows {
  const of = <T>(shape: string, gapOf: (value: T) => number): WindowAssigner<T> => ({
    description: described(shape, 0, domain),
    domain,
    merges: true,
    assign: (value, start) => [{ start, end: start + gapOf(value) }],
  });
  return {
    withGap(gap) {
      const millis = toMillis(gap, `The gap of ${name}`, 1);
      return of(`sessions with gap ${showDuration(millis)}`, () => millis);
    },
    withDynamicGap(gapOf) {
      checkFunction(gapOf, 'The argument of withDynamicGap');
      return of('sessions with a dynamic gap', (value) =>
        toMillis(synchronous(gapOf(value)), `The dynamic gap of ${name}`, 1),
      );
    },
  };
}

/**
 * Windows of a fixed size that do not overlap, such as one for each minute. A record's timestamp decides its window.
 *
 * @example
 * ```ts
 * const script = scriptSource([1000, 9999, 10_000].map((time) => ({ value: time, timestamp: time })));
 * env
 *   .fromSource(script)
 *   .windowAll(TumblingEventTimeWindows.of('10s'))
 *   .apply(({ start, end }, times) => [`${start} to ${end}: ${times.join(', ')}`])
 *   .print();
 * await env.execute();
 * // Prints:
 * // 0 to 10000: 1000, 9999
 * // 10000 to 20000: 10000
 * ```
 */
export const TumblingEventTimeWindows = tumbling('TumblingEventTimeWindows', EVENT_TIME);
/**
 * Windows of a fixed size that do not overlap. The clock decides a record's window, so no timestamps are needed. The
 * end of the input does not fire a window that is still open.
 */
export const TumblingProcessingTimeWindows = tumbling('TumblingProcessingTimeWindows', PROCESSING_TIME);
/**
 * Windows of a fixed size that overlap, such as the last hour, renewed every minute. A record's timestamp decides its
 * windows.
 *
 * @example
 * ```ts
 * const script = scriptSource([7000, 12_000].map((time) => ({ value: time, timestamp: time })));
 * env
 *   .fromSource(script)
 *   .windowAll(SlidingEventTimeWindows.of('10s', '5s'))
 *   .apply(({ start, end }, times) => [`${start} to ${end}: ${times.join(', ')}`])
 *   .print();
 * await env.execute();
 * // Prints:
 * // 0 to 10000: 7000
 * // 5000 to 15000: 7000, 12000
 * // 10000 to 20000: 12000
 * ```
 */
export const SlidingEventTimeWindows = sliding('SlidingEventTimeWindows', EVENT_TIME);
/**
 * Windows of a fixed size that overlap. The clock decides a record's windows, so no timestamps are needed. The end of
 * the input does not fire a window that is still open.
 */
export const SlidingProcessingTimeWindows = sliding('SlidingProcessingTimeWindows', PROCESSING_TIME);
/**
 * Windows that each hold one burst of a key's records, such as one visit to a site. A gap between the records'
 * timestamps ends the session.
 *
 * @example
 * ```ts
 * const script = scriptSource([1000, 4000, 20_000].map((time) => ({ value: time, timestamp: time })));
 * env
 *   .fromSource(script)
 *   .windowAll(EventTimeSessionWindows.withGap('5s'))
 *   .apply(({ start, end }, times) => [`${start} to ${end}: ${times.join(', ')}`])
 *   .print();
 * await env.execute();
 * // Prints:
 * // 1000 to 9000: 1000, 4000
 * // 20000 to 25000: 20000
 * ```
 */
export const EventTimeSessionWindows = sessions('EventTimeSessionWindows', EVENT_TIME);
/**
 * Windows that each hold one burst of a key's records. A pause by the clock ends the session, so no timestamps are
 * needed. The end of the input does not fire a session that is still open.
 */
export const ProcessingTimeSessionWindows = sessions('ProcessingTimeSessionWindows', PROCESSING_TIME);

/** Windows that have no end, for use with a trigger. */
export const GlobalWindows = {
  /** Puts all the records of a key into one window. It never fires unless you also call `trigger`. */
  create: (): WindowAssigner<unknown> => ({
    description: 'global',
    domain: undefined,
    assign: () => [{ start: -Infinity, end: Infinity }],
  }),
};
