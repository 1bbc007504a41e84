import { Mistake } from '../../base/mistakes.js';
import { synchronous } from '../../base/synchronous.js';
import type { AggregateFunction } from '../../state/state-types.js';
import type { Values } from '../../values/values.js';

/**
 * The common form of a user's reduce, fold or aggregate function: it combines records of type T into an accumulator of
 * type A. These functions do not touch keyed state. The caller stores the accumulator, and is either an Aggregation or
 * a named reducing or aggregating state.
 *
 * `next` and `merge` may modify their first argument.
 */
export interface AccumulatorFunctions<T, A, Result> {
  /** `reduce`, `aggregate` or `fold`. A named state is stored with its kind, and cannot be reopened as another. */
  readonly kind: string;
  /** Creates the accumulator from the first record. */
  first(value: T): A;
  /** Adds a further record, and returns the new accumulator. */
  next(accumulated: A, value: T): A;
  /** Combines two accumulators. It throws if the user's function cannot do that. */
  merge(a: A, b: A): A;
  /** Computes the result, which may share parts with the accumulator. */
  result(accumulated: A): Result;
}

export function reducer<T>(reduce: (a: T, b: T) => T, values: Values): AccumulatorFunctions<T, T, T> {
  const next = (a: T, b: T): T => {
    const reduced = checked(reduce(a, b), 'The reduce function');
    // The state must not keep the input record itself, which other code may still modify.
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
        throw new Mistake('Session windows merge, so their aggregate function needs a merge method.');
      return checked(aggregate.merge(a, b), "The aggregate function's merge");
    },
    result: (accumulated) => synchronous(aggregate.getResult(accumulated)),
  };
}

/** Adapts a fold function. Every key or window starts from its own copy of `initial`. */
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
      throw new Mistake('fold cannot merge two results.');
    },
    result: (accumulated) => accumulated,
  };
}

/** Refuses undefined and promises. A forgotten `return` would otherwise erase the accumulator without any error. */
function checked<R>(result: R, what: string): R {
  if (result === undefined) throw new Mistake(`${what} returned undefined. It must return the new value.`);
  return synchronous(result);
}
