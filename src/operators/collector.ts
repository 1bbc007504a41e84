import type { Results } from '../base/inference.js';
import { abandon, isThenable, notSynchronous, synchronous } from '../base/synchronous.js';
import type { Channel } from '../runtime/operator.js';
import { NO_TIMESTAMP } from '../time/timestamps.js';

/** Takes the results of a function that may have any number of them. Use it only during that call. */
export interface Collector<T> {
  collect(value: T): void;
}

/** Gives everything that is collected the timestamp that the operator has set. */
export class StampingCollector<T> implements Collector<T> {
  timestamp = NO_TIMESTAMP;
  private collected = false;

  constructor(private readonly out: Channel<T>) {}

  // A property, so that `items.forEach(out.collect)` works.
  readonly collect = (value: T): void => {
    this.collected = true;
    this.out.record(synchronous(value), this.timestamp);
  };

  /** Collects what a function returned in place of calling `collect`. */
  collectReturned(results: Results<T>): void {
    const collected = this.collected;
    this.collected = false;
    if (synchronous(results) === undefined) return;
    if (typeof results?.[Symbol.iterator] !== 'function' || typeof results === 'string') {
      if (Symbol.asyncIterator in Object(results)) throw notSynchronous('The function returned an async iterable');
      // An arrow function such as `(x, out) => x > 0 && out.collect(x)` returns something without meaning to.
      if (collected || !results) return;
      throw new TypeError(
        'The function must pass its results to out.collect, or return them in an array or another iterable.',
      );
    }
    // Only the first promise in a list is reported.
    if (Array.isArray(results) && isThenable(results[0])) results.forEach(abandon);
    for (const value of results as Iterable<T>) this.out.record(synchronous(value), this.timestamp);
  }
}
