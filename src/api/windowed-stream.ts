import type { OrTuple } from '../base/inference.js';
import { checkTag, type OutputTag } from '../operators/functions/side-outputs.js';
import type { UserObject } from '../operators/functions/user-functions.js';
import type { GraphEdge, Traits } from '../plan/graph.js';
import type { AggregateFunction } from '../state/state-types.js';
import type { WindowAssigner } from '../time/window-assigners.js';
import {
  aggregating,
  byField,
  type FoldFunction,
  folding,
  type AggregationSpec,
  keepingAll,
  type OrderedField,
  type ReduceFunction,
  reducing,
  type SumField,
} from './aggregation-specs.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';
import { emitterOf, type Finishing, type ProcessWindowFunction, type WindowFunction } from './window-functions.js';
import { WindowSettings } from './window-settings.js';

/**
 * The methods that keyed windows and `windowAll` share. `Keys` holds the first arguments of a window function: `[key]`
 * for keyed windows, and `[]` for `windowAll`.
 */
export abstract class Windows<in out T, in out Keys extends unknown[]> extends WindowSettings<T> {
  /** @internal */
  constructor(
    private readonly input: RecordStream<T>,
    assigner: WindowAssigner<T>,
    private readonly withKey: boolean,
    edges: readonly GraphEdge[],
    traits?: Traits,
  ) {
    super(input.builder, withKey ? 'window' : 'windowAll', edges, assigner, traits);
  }

  /**
   * Sends late records to a side output, where by default they are dropped. A record is late if all its windows have
   * closed. It is counted in `lateRecords` either way.
   *
   * @example
   * ```ts
   * const late = new OutputTag<number>('late');
   * const script = scriptSource([
   *   { value: 1, timestamp: 0 },
   *   { watermark: 10_000 },
   *   { value: 2, timestamp: 5000 },
   * ]);
   * const sums = env.fromSource(script).timeWindowAll('10s').sideOutputLateData(late).sum(0);
   * console.log(await sums.getSideOutput(late).executeAndCollect());
   * // Prints: [ 2 ]
   * ```
   */
  sideOutputLateData(tag: OutputTag<T>): this {
    this.spec = { ...this.spec, lateTag: checkTag(tag, 'sideOutputLateData') };
    return this;
  }

  /**
   * Combines a window's records into one as they arrive, and emits that result when the window fires. The window stores
   * only the result so far.
   *
   * @example
   * ```ts
   * const products = env
   *   .fromElements(2, 3, 4)
   *   .countWindowAll(3)
   *   .reduce((product, n) => product * n);
   * console.log(await products.executeAndCollect());
   * // Prints: [ 24 ]
   * ```
   */
  reduce(reduce: ReduceFunction<T>): SingleOutputStreamOperator<T>;
  /**
   * Combines a window's records into one as they arrive. When the window fires, `then` is called as for `apply`, with
   * an array that holds only that result. Use it to add the key and the window to the result.
   *
   * @example
   * ```ts
   * env
   *   .fromSource(
   *     scriptSource([
   *       { value: 1, timestamp: 0 },
   *       { value: 2, timestamp: 5000 },
   *     ]),
   *   )
   *   .keyBy(() => 'north')
   *   .timeWindow('10s')
   *   .reduce(
   *     (a, b) => a + b,
   *     (shop, window, [total]) => [{ shop, end: window.end, total }],
   *   )
   *   .print();
   * await env.execute();
   * // Prints: {"shop":"north","end":10000,"total":3}
   * ```
   */
  reduce<R>(reduce: ReduceFunction<T>, then: Finishing<T, R, Keys>): SingleOutputStreamOperator<R>;
  reduce(reduce: ReduceFunction<T>, then?: unknown): unknown {
    return this.incrementally(reducing(reduce), then);
  }

  /**
   * Like `reduce`, but each window starts from its own copy of `initial`, so the result may have another type than the
   * records. Session windows cannot merge folded results: use `aggregate` for them.
   */
  fold<A>(initial: OrTuple<A>, fold: FoldFunction<T, A>): SingleOutputStreamOperator<A>;
  /**
   * Folds a window's records, starting from a copy of `initial`. When the window fires, `then` is called as for
   * `apply`, with an array that holds only the folded result.
   */
  fold<A, R>(initial: OrTuple<A>, fold: FoldFunction<T, A>, then: Finishing<A, R, Keys>): SingleOutputStreamOperator<R>;
  fold<A>(initial: A, fold: FoldFunction<T, A>, then?: unknown): unknown {
    return this.incrementally(folding(initial, fold), then);
  }

  /**
   * Adds each record to the window's accumulator as it arrives, and emits `getResult` of the accumulator when the
   * window fires. The window stores only the accumulator. Session windows also need a `merge` method.
   *
   * @example
   * ```ts
   * const means = env
   *   .fromElements(2, 4, 9)
   *   .countWindowAll(3)
   *   .aggregate({
   *     createAccumulator: () => ({ sum: 0, count: 0 }),
   *     add: (n, { sum, count }) => ({ sum: sum + n, count: count + 1 }),
   *     getResult: ({ sum, count }) => sum / count,
   *   });
   * console.log(await means.executeAndCollect());
   * // Prints: [ 5 ]
   * ```
   */
  aggregate<A, V>(aggregate: UserObject<AggregateFunction<T, A, V>>): SingleOutputStreamOperator<V>;
  /**
   * Adds each record to the window's accumulator as it arrives. When the window fires, `then` is called as for `apply`,
   * with an array that holds only the result of `getResult`. Use it to add the key and the window to the result.
   */
  aggregate<A, V, R>(
    aggregate: UserObject<AggregateFunction<T, A, V>>,
    then: Finishing<V, R, Keys>,
  ): SingleOutputStreamOperator<R>;
  aggregate<A, V>(aggregate: UserObject<AggregateFunction<T, A, V>>, then?: unknown): unknown {
    return this.incrementally(aggregating(aggregate), then);
  }

  /**
   * Emits the total of a field for each window. All other fields are those of the window's first record. If the records
   * are plain numbers, pass `0` as the field. A decimal or a long that a schema or `returns` declares is added exactly.
   */
  sum(field: SumField<T>): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('sum', this.input, field));
  }

  /**
   * Emits the lowest value of a field for each window. All other fields are those of the window's first record. For the
   * whole record that has the lowest value, use `minBy`.
   */
  min(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('min', this.input, field));
  }

  /**
   * Emits the highest value of a field for each window. All other fields are those of the window's first record. For
   * the whole record that has the highest value, use `maxBy`.
   */
  max(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('max', this.input, field));
  }

  /**
   * Emits each window's record that has the lowest value in `field`. If records tie, the first wins, or the last if
   * `first` is false.
   */
  minBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('minBy', this.input, field, first));
  }

  /**
   * Emits each window's record that has the highest value in `field`. If records tie, the first wins, or the last if
   * `first` is false.
   */
  maxBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('maxBy', this.input, field, first));
  }

  /** @internal */
  protected overAllRecords<R>(fn: unknown, method: 'apply' | 'process'): SingleOutputStreamOperator<R> {
    return this.build(
      keepingAll<T>(),
      emitterOf<T[], R>(fn, method, this.withKey, (values) => values),
    );
  }

  private incrementally<V, R>(aggregation: AggregationSpec<T, V>, then?: unknown): SingleOutputStreamOperator<R> {
    if (then !== undefined)
      return this.build(
        aggregation,
        emitterOf<V, R>(then, 'apply', this.withKey, (result) => [result]),
      );
    return this.build<V, R>(
      aggregation,
      () => ({ emit: (_key, _context, result, out) => out.collect(result as unknown as R) }),
      { keepsFields: aggregation.keepsFields },
    );
  }
}

/**
 * A keyed stream that is cut into windows, as `window` returns it. Finish it with a method that computes each window's
 * result, such as `sum`, `reduce`, `aggregate` or `apply`.
 */
export class WindowedStream<in out T, in out K> extends Windows<T, [key: K]> {
  /** @internal */
  constructor(input: RecordStream<T>, assigner: WindowAssigner<T>) {
    super(input, assigner, true, input.edges);
  }

  /**
   * Stores every record, and calls `fn` as `(key, window, values, out)` when the window fires. The values are not
   * sorted by timestamp. The function returns its results as an array, or passes each to `out.collect`.
   *
   * `reduce` and `aggregate` need far less state, so prefer them unless you need all the records at once.
   *
   * @example
   * ```ts
   * env
   *   .fromSource(
   *     scriptSource([
   *       { value: 'tea', timestamp: 0 },
   *       { value: 'cake', timestamp: 5000 },
   *     ]),
   *   )
   *   .keyBy(() => 'ada')
   *   .timeWindow('10s')
   *   .apply((user, window, items) => [`${user} before ${window.end}: ${items.join(', ')}`])
   *   .print();
   * await env.execute();
   * // Prints: ada before 10000: tea, cake
   * ```
   */
  apply<R>(fn: WindowFunction<T, R, K>): SingleOutputStreamOperator<R> {
    return this.overAllRecords(fn, 'apply');
  }

  /**
   * Like `apply`, but `fn` is called as `(key, context, values, out)`. The context has the window, the current time,
   * state and side outputs.
   */
  process<R>(fn: ProcessWindowFunction<T, R, K>): SingleOutputStreamOperator<R> {
    return this.overAllRecords(fn, 'process');
  }
}
