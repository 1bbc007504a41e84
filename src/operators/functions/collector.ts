import type { Results } from '../../base/inference.js';
import { abandon, isThenable, notSynchronous, synchronous } from '../../base/synchronous.js';
import type { Channel } from '../../contracts/operator.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';

/** Takes the results of a function that may have any number of them. Use it only during that call. */
export interface Collector<T> {
  collect(value: T): void;
}

/** Gives everything that is collected during a call the timestamp with which the operator began that call. */
export class StampingCollector<T> implements Collector<T> {
  timestamp = NO_TIMESTAMP;
  private calling = false;
  private collected = false;

  constructor(private readonly out: Channel<T>) {}

  // A property, so that `items.forEach(out.collect)` works.
  readonly collect = (value: T): void => {
    if (!this.calling) throw notSynchronous('The function called out.collect after it had returned');
    this.collected = true;
    this.out.record(synchronous(value), this.timestamp);
  };

  /** Comes right before each call of the function. */
  begin(timestamp: number): void {
    this.timestamp = timestamp;
    this.calling = true;
    this.collected = false;
  }

  /** Ends the call, and collects what the function returned in place of calling `collect`. */
  collectReturned(results: Results<T>): void {
    if (results !== undefined) this.collectAll(results);
    this.calling = false;
  }

  private collectAll(results: Results<T>): void {
    const { collected } = this;
    synchronous(results);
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
    for (const value of results as Iterable<T>) {
      // `(x, out) => x.items.map(out.collect)` returns an undefined for each record that it has collected.
      if (value !== undefined || !collected) this.out.record(synchronous(value), this.timestamp);
    }
  }
}
