import type { OrTuple } from '../base/inference.js';
import type { OperatorContext } from '../contracts/operator.js';
import type { FieldDeclaration } from '../contracts/source.js';
import type { FieldPath } from '../keys/field-path-types.js';
import { aggregator, folder, reducer } from '../operators/aggregation/accumulator-functions.js';
import { type Aggregation, incremental, listing } from '../operators/aggregation/aggregation.js';
import { Arithmetic } from '../operators/aggregation/arithmetic.js';
import { extremeBy, extremeOf, sumOf } from '../operators/aggregation/field-aggregations.js';
import type { FunctionHost } from '../operators/functions/function-host.js';
import { checkUserFunction, type UserFunction, type UserObject } from '../operators/functions/user-functions.js';
import { declarationsOf } from '../plan/declarations.js';
import type { AggregateFunction } from '../state/state-types.js';
import type { Decimal } from '../values/decimal.js';
import type { RecordStream } from './record-stream.js';

/**
 * The argument of `reduce`: a function that combines the result so far (`a`) with the next record (`b`), or an object
 * with such a `reduce` method.
 */
export type ReduceFunction<T> = UserFunction<'reduce', (a: T, b: T) => T>;
/** The function for `fold`, which adds a record to the result so far. It may be an object with a `fold` method. */
export type FoldFunction<T, A> = UserFunction<'fold', (accumulated: A, value: T) => OrTuple<A>>;

/** The name, dotted path or tuple position of a field of T that holds a number, a bigint or a Decimal. */
export type SumField<T> = FieldPath<T, number | bigint | Decimal>;
/** The name, dotted path or tuple position of a field of T whose values can be compared. */
export type OrderedField<T> = FieldPath<T, number | bigint | string | boolean | Date>;

/** Describes how a keyed stream or a window combines its records. Each task calls `create` for its own instance. */
export interface AggregationSpec<T, Result> {
  /** Goes into the description of the stored state, so that a restart with another kind of aggregation is refused. */
  readonly kind: string;
  /** Whether two partial results can be merged into one, as session windows need. */
  readonly merges: boolean;
  /** The result is a record like those of the input, so what is declared about their fields holds for it too. */
  readonly keepsFields?: boolean;
  /** For a built-in aggregation: what is declared about its field. */
  readonly declarations?: readonly FieldDeclaration[];
  create(context: OperatorContext<never>, host: FunctionHost): Aggregation<T, Result>;
}

export function reducing<T>(fn: ReduceFunction<T>): AggregationSpec<T, T> {
  checkUserFunction(fn, 'The reduce function', 'reduce');
  return {
    kind: 'reduce',
    merges: true,
    keepsFields: true,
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

/** The built-in aggregations of one field of `input`. `first` says which record wins a tie in minBy and maxBy. */
export function byField<T>(
  method: 'sum' | 'min' | 'max' | 'minBy' | 'maxBy',
  input: RecordStream<T>,
  path: unknown,
  first = true,
): AggregationSpec<T, T> {
  const field = input.field(path, method);
  const declarations = declarationsOf(input.edges, field.steps);
  const sign = method.startsWith('min') ? -1 : 1;
  const warning = { given: false };
  return {
    kind: `${method} of ${field.path}`,
    merges: true,
    keepsFields: true,
    declarations,
    create(context): Aggregation<T, T> {
      const arithmetic = new Arithmetic(field, declarations, context, warning);
      const reduce =
        method === 'sum'
          ? sumOf(field, arithmetic)
          : method.endsWith('By')
            ? extremeBy(field, arithmetic, sign, first)
            : extremeOf(field, arithmetic, sign);
      const inner = reducer<T>(reduce, context.values);
      // A key's first record is not reduced, so check its field here. Otherwise a wrong field would go unnoticed until
      // a key repeats.
      const check = (value: unknown): void => {
        if (method !== 'sum') arithmetic.compare(value, value);
        else if (typeof value !== 'number') arithmetic.add(value, value);
      };
      return incremental({ ...inner, first: (record) => (check(field.get(record)), inner.first(record)) });
    },
  };
}
