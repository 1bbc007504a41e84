import { checkFunction, checkInteger } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import type { TimeWindow } from './window.js';

export interface TimestampedValue<T> {
  readonly value: T;
  readonly timestamp: number | undefined;
}

/** Removes records from a window, for good, each time that it fires. Each method returns those to keep. */
export interface Evictor<T> {
  evictBefore?<E extends TimestampedValue<T>>(elements: E[], window: TimeWindow): E[];
  /** Called after the window function. */
  evictAfter?<E extends TimestampedValue<T>>(elements: E[], window: TimeWindow): E[];
}

function evictor<T>(after: boolean, keep: <E extends TimestampedValue<T>>(elements: E[]) => E[]): Evictor<T> {
  return after ? { evictAfter: keep } : { evictBefore: keep };
}

export const CountEvictor = {
  /** Keeps the last `count` records to arrive. */
  of(count: number, evictAfter = false): Evictor<unknown> {
    checkInteger(count, 'The count of a CountEvictor or a count window', 0);
    return evictor(evictAfter, (elements) => elements.slice(Math.max(0, elements.length - count)));
  },
};

export const TimeEvictor = {
  /** Keeps the records that are less than `span` older than the newest. Records with no timestamps all stay. */
  of(span: Duration, evictAfter = false): Evictor<unknown> {
    const millis = toMillis(span, 'The span of TimeEvictor');
    return evictor(evictAfter, (elements) => {
      const newest = elements.reduce((time, { timestamp = -Infinity }) => Math.max(time, timestamp), -Infinity);
      return elements.filter(({ timestamp }) => timestamp === undefined || timestamp > newest - millis);
    });
  },
};

export const DeltaEvictor = {
  /** Removes the records that differ from the last one by `threshold` or more. */
  of<T>(threshold: number, delta: (value: T, last: T) => number, evictAfter = false): Evictor<T> {
    checkFunction(delta, 'The delta function of DeltaEvictor');
    return evictor<T>(evictAfter, (elements) =>
      elements.filter(({ value }) => !(synchronous(delta(value, elements.at(-1)!.value)) >= threshold)),
    );
  },
};
