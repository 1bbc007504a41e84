import type { Results } from '../../base/inference.js';
import { wrongShape } from '../../base/mistakes.js';
import { abandon, isThenable, notSynchronous, synchronous } from '../../base/synchronous.js';
import type { Channel } from '../../contracts/operator.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';

/**
 * The `out` argument of a function that may have any number of results. It works only until that function returns, so
 * not in a callback that runs later.
 */
export interface Collector<T> {
  /** Emits one result. Do not change the value afterwards, since the next operator may get the same object. */
  collect(value: T): void;
}

/** The Collector that operators pass to users' functions. It gives each result the timestamp passed to `begin`. */
export class StampingCollector<T> implements Collector<T> {
  timestamp = NO_TIMESTAMP;
  private calling = false;
  private collected = false;
  private hasReturnedIterable = false;

  constructor(private readonly out: Channel<T>) {}

  // This is an arrow function and not a method, so that `items.forEach(out.collect)` works.
  readonly collect = (value: T): void => {
    if (!this.calling) throw notSynchronous('The function called out.collect after it had returned');
    this.collected = true;
    this.out.record(synchronous(value), this.timestamp);
  };

  /** The operator calls this right before each call of the user's function. */
  begin(timestamp: number): void {
    this.timestamp = timestamp;
    this.calling = true;
    this.collected = false;
  }

  /** Ends the call, and emits any results that the function returned instead of passing them to `collect`. */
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
      throw wrongShape(
        'The function must pass its results to out.collect, or return them in an array or another iterable.',
        this.hasReturnedIterable,
      );
    }
    this.hasReturnedIterable = true;
    // The first promise in the array makes the loop below throw. Abandon them all, so that none causes an unhandled
    // rejection.
    if (Array.isArray(results) && isThenable(results[0])) results.forEach(abandon);
    for (const value of results as Iterable<T>) {
      // `(x, out) => x.items.map(out.collect)` returns an undefined for each record that it has collected.
      if (value !== undefined || !collected) this.out.record(synchronous(value), this.timestamp);
    }
  }
}
