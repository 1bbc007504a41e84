import { checkFunction, invalidArgument } from '../base/arguments.js';
import { type Duration, showDuration, toMillis } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain } from './timer-queue.js';
import { periodStart, type TimeWindow } from './window.js';

/** Says which windows a record belongs to. */
export interface WindowAssigner<T> {
  /** Such as `tumbling 1m`. Stored windows depend on it, so a restart with another is refused. */
  readonly description: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: (value: T) => void;
  /** @internal Undefined for the global window, which follows no time and never closes. */
  readonly domain: TimeDomain | undefined;
  /** @internal Whether windows that overlap or touch become one. */
  readonly merges?: boolean;
  /** @internal Set if each time is in exactly one window. */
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

interface TumblingWindows {
  /** Windows start at multiples of `size` since the epoch, plus `offset`: `of('1d', '-8h')` gives days in UTC+8. */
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

interface SlidingWindows {
  /** A window of `size` starts at each multiple of `slide` since the epoch, plus `offset`. */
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

interface SessionWindows {
  /** A session ends when its key has had no record for longer than `gap`. */
  withGap(gap: Duration): WindowAssigner<unknown>;
  /** Each record says how long its session stays open after it. */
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

export const TumblingEventTimeWindows = tumbling('TumblingEventTimeWindows', EVENT_TIME);
export const TumblingProcessingTimeWindows = tumbling('TumblingProcessingTimeWindows', PROCESSING_TIME);
export const SlidingEventTimeWindows = sliding('SlidingEventTimeWindows', EVENT_TIME);
export const SlidingProcessingTimeWindows = sliding('SlidingProcessingTimeWindows', PROCESSING_TIME);
export const EventTimeSessionWindows = sessions('EventTimeSessionWindows', EVENT_TIME);
export const ProcessingTimeSessionWindows = sessions('ProcessingTimeSessionWindows', PROCESSING_TIME);

export const GlobalWindows = {
  /** One window for each key, which fires only when its trigger says so. */
  create: (): WindowAssigner<unknown> => ({
    description: 'global',
    domain: undefined,
    assign: () => [{ start: -Infinity, end: Infinity }],
  }),
};
