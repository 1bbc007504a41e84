import type { OrTuple } from '../base/inference.js';
import type { OperatorContext } from '../contracts/operator.js';
import type { FieldPath } from '../keys/field-path-types.js';
import type { Field } from '../keys/field-path.js';
import { aggregator, folder, reducer } from '../operators/aggregation/accumulator-functions.js';
import { type Aggregation, incremental, listing } from '../operators/aggregation/aggregation.js';
import { extremeBy, extremeOf, sumOf } from '../operators/aggregation/field-aggregations.js';
import type { FunctionHost } from '../operators/functions/function-host.js';
import { checkUserFunction, type UserFunction, type UserObject } from '../operators/functions/user-functions.js';
import type { AggregateFunction } from '../state/state-types.js';

/**
 * The argument of `reduce`: a function that combines the result so far (`a`) with the next record (`b`), or an object
 * with such a `reduce` method.
 */
export type ReduceFunction<T> = UserFunction<'reduce', (a: T, b: T) => T>;
/** The function for `fold`, which adds a record to the result so far. It may be an object with a `fold` method. */
export type FoldFunction<T, A> = UserFunction<'fold', (accumulated: A, value: T) => OrTuple<A>>;

/** The name, dotted path or tuple position of a field of T that holds a number or a bigint. */
export type SumField<T> = FieldPath<T, number | bigint>;
/** The name, dotted path or tuple position of a field of T whose values can be compared. */
export type OrderedField<T> = FieldPath<T, number | bigint | string | boolean | Date>;

/** Describes how a keyed stream or a window combines its records. Each task calls `create` for its own instance. */
export interface AggregationSpec<T, Result> {
  /** Goes into the description of the stored state, so that a restart with another kind of aggregation is refused. */
  readonly kind: string;
  /** Whether two partial results can be merged into one, as session windows need. */
  readonly merges: boolean;
  create(context: OperatorContext<never>, host: FunctionHost): Aggregation<T, Result>;
}

export function reducing<T>(fn: ReduceFunction<T>): AggregationSpec<T, T> {
  checkUserFunction(fn, 'The reduce function', 'reduce');
  return {
    kind: 'reduce',
    merges: true,
    create: ({ values }, host) => incremental(reducer<T>(host.lambda(fn, 'reduce'), values)),
  };
}

export function folding<T, A>(initial: A, fn: FoldFunction<T, A>): AggregationSpec<T, A> {
  checkUserFunction(fn, 'The fold function', 'fold');
  return {
    kind: 'fold',
    merges: false,
    create: ({ values }, host) => incremental(folder<T, A>(initial, host.lambda(fn, 'fold'), values)),
  };
}

export function aggregating<T, A, R>(fn: UserObject<AggregateFunction<T, A, R>>): AggregationSpec<T, R> {
  const methods = ['createAccumulator', 'add', 'getResult'] as const;
  checkUserFunction(fn, 'The aggregate function', ...methods);
  return {
    kind: 'aggregate',
    merges: !('add' in fn) || typeof fn.merge === 'function',
    create: (_context, host) => incremental(aggregator(host.object<AggregateFunction<T, A, R>>(fn, ...methods))),
  };
}

/** Stores every record, for a window function that needs them all. */
export function keepingAll<T>(): AggregationSpec<T, T[]> {
  return { kind: 'list', merges: true, create: listing<T> };
}

/** The built-in aggregations of one field. `first` says which record wins a tie in minBy and maxBy. */
export function byField<T>(
  method: 'sum' | 'min' | 'max' | 'minBy' | 'maxBy',
  field: Field,
  first = true,
): AggregationSpec<T, T> {
  const sign = method.startsWith('min') ? -1 : 1;
  const reduce =
    method === 'sum' ? sumOf(field) : method.endsWith('By') ? extremeBy(field, sign, first) : extremeOf(field, sign);
  return {
    kind: `${method} of ${field.path}`,
    merges: true,
    create({ values }): Aggregation<T, T> {
      const inner = reducer<T>(reduce, values);
      // A key's first record is not reduced, so check it by reducing it with a copy of itself. Otherwise a wrong field
      // would go unnoticed until a key repeats.
      const check = (value: T): T => (reduce(values.copy(value), value), value);
      return incremental({ ...inner, first: (value) => inner.first(check(value)) });
    },
  };
}
