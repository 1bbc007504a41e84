import { synchronous } from '../../base/synchronous.js';
import type { AggregateFunction } from '../../state/state-types.js';
import type { Values } from '../../values/values.js';

/** Folds records into one value. `next` and `merge` may change their first argument. */
export interface AccumulatorFunctions<T, A, Result> {
  readonly kind: string;
  first(value: T): A;
  next(accumulated: A, value: T): A;
  merge(a: A, b: A): A;
  /** It may share parts with its argument. */
  result(accumulated: A): Result;
}

export function reducer<T>(reduce: (a: T, b: T) => T, values: Values): AccumulatorFunctions<T, T, T> {
  const next = (a: T, b: T): T => {
    const reduced = checked(reduce(a, b), 'The reduce function');
    return reduced === b ? values.copy(b) : reduced;
  };
  return { kind: 'reduce', first: (value) => values.copy(value), next, merge: next, result: (reduced) => reduced };
}

export function aggregator<T, A, R>(aggregate: AggregateFunction<T, A, R>): AccumulatorFunctions<T, A, R> {
  const next = (accumulated: A, value: T): A =>
    checked(aggregate.add(value, accumulated), "The aggregate function's add");
  return {
    kind: 'aggregate',
    first: (value) => next(synchronous(aggregate.createAccumulator()), value),
    next,
    merge(a, b): A {
      if (!aggregate.merge)
        throw new TypeError('Session windows merge, so their aggregate function needs a merge method.');
      return checked(aggregate.merge(a, b), "The aggregate function's merge");
    },
    result: (accumulated) => synchronous(aggregate.getResult(accumulated)),
  };
}

/** Every key or window starts from its own copy of `initial`. */
export function folder<T, A>(
  initial: A,
  fold: (accumulated: A, value: T) => A,
  values: Values,
): AccumulatorFunctions<T, A, A> {
  const next = (accumulated: A, value: T): A => checked(fold(accumulated, value), 'The fold function');
  return {
    kind: 'fold',
    first: (value) => next(values.copy(initial), value),
    next,
    merge(): never {
      throw new TypeError('fold cannot merge two results.');
    },
    result: (accumulated) => accumulated,
  };
}

/** A forgotten `return` would otherwise wipe the accumulator in silence. */
function checked<R>(result: R, what: string): R {
  if (result === undefined) throw new TypeError(`${what} returned undefined. It must return the new value.`);
  return synchronous(result);
}
