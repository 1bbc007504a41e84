import { checkFunction, checkInteger } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import { synchronous } from '../base/synchronous.js';
import type { TimeWindow } from './window.js';

/** A record in a window, as an evictor sees it. */
export interface TimestampedValue<T> {
  /** The record. */
  readonly value: T;
  /** The record's timestamp in milliseconds since 1970, or undefined if it has none. */
  readonly timestamp: number | undefined;
}

/**
 * Removes records from a window each time that the window fires. Removed records are gone for later firings too. An
 * evictor needs at least one of the two methods.
 */
export interface Evictor<T> {
  /** Called before the window's function. Returns the elements to keep. If it keeps none, the window emits nothing. */
  evictBefore?<E extends TimestampedValue<T>>(elements: E[], window: TimeWindow): E[];
  /** Called after the window's function, so it affects only later firings. Returns the elements to keep. */
  evictAfter?<E extends TimestampedValue<T>>(elements: E[], window: TimeWindow): E[];
}

function evictor<T>(after: boolean, keep: <E extends TimestampedValue<T>>(elements: E[]) => E[]): Evictor<T> {
  return after ? { evictAfter: keep } : { evictBefore: keep };
}

/** An evictor that limits a window to a number of records. */
export const CountEvictor = {
  /**
   * Keeps the last `count` records to arrive. It runs before the window's function, or after it if `evictAfter` is
   * true.
   */
  of(count: number, evictAfter = false): Evictor<unknown> {
    checkInteger(count, 'The count of a CountEvictor or a count window', 0);
    return evictor(evictAfter, (elements) => elements.slice(Math.max(0, elements.length - count)));
  },
};

/** An evictor that limits a window to its most recent records, by their timestamps. */
export const TimeEvictor = {
  /**
   * Keeps the records that are less than `span` older than the newest one, and those with no timestamp. It runs before
   * the window's function, or after it if `evictAfter` is true.
   */
  of(span: Duration, evictAfter = false): Evictor<unknown> {
    const millis = toMillis(span, 'The span of TimeEvictor');
    return evictor(evictAfter, (elements) => {
      const newest = elements.reduce((time, { timestamp = -Infinity }) => Math.max(time, timestamp), -Infinity);
      return elements.filter(({ timestamp }) => timestamp === undefined || timestamp > newest - millis);
    });
  },
};

/** An evictor that limits a window to the records that are close to its last one, by a measure of your own. */
export const DeltaEvictor = {
  /**
   * Removes each record for which `delta(record, last)` is `threshold` or more, where `last` is the last record to
   * arrive. It runs before the window's function, or after it if `evictAfter` is true.
   */
  of<T>(threshold: number, delta: (value: T, last: T) => number, evictAfter = false): Evictor<T> {
    checkFunction(delta, 'The delta function of DeltaEvictor');
    return evictor<T>(evictAfter, (elements) =>
      elements.filter(({ value }) => !(synchronous(delta(value, elements.at(-1)!.value)) >= threshold)),
    );
  },
};
