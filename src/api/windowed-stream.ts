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

/** What keyed and unkeyed windows share. `Keys` is what their functions take first: the key, or nothing. */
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

  /** Sends the records that no window takes any more to a side output. They are counted either way. */
  sideOutputLateData(tag: OutputTag<T>): this {
    this.spec = { ...this.spec, lateTag: checkTag(tag, 'sideOutputLateData') };
    return this;
  }

  /** Keeps one record for each window. A window function gets that one as its only value. */
  reduce(reduce: ReduceFunction<T>): SingleOutputStreamOperator<T>;
  reduce<R>(reduce: ReduceFunction<T>, then: Finishing<T, R, Keys>): SingleOutputStreamOperator<R>;
  reduce(reduce: ReduceFunction<T>, then?: unknown): unknown {
    return this.incrementally(reducing(reduce), then);
  }

  /** Like reduce, but each window starts from a copy of `initial`. */
  fold<A>(initial: OrTuple<A>, fold: FoldFunction<T, A>): SingleOutputStreamOperator<A>;
  fold<A, R>(initial: OrTuple<A>, fold: FoldFunction<T, A>, then: Finishing<A, R, Keys>): SingleOutputStreamOperator<R>;
  fold<A>(initial: A, fold: FoldFunction<T, A>, then?: unknown): unknown {
    return this.incrementally(folding(initial, fold), then);
  }

  /** Keeps one accumulator for each window. A window function gets its result as its only value. */
  aggregate<A, V>(aggregate: UserObject<AggregateFunction<T, A, V>>): SingleOutputStreamOperator<V>;
  aggregate<A, V, R>(
    aggregate: UserObject<AggregateFunction<T, A, V>>,
    then: Finishing<V, R, Keys>,
  ): SingleOutputStreamOperator<R>;
  aggregate<A, V>(aggregate: UserObject<AggregateFunction<T, A, V>>, then?: unknown): unknown {
    return this.incrementally(aggregating(aggregate), then);
  }

  /** The other fields are those of the window's first record, as also for min and max. */
  sum(field: SumField<T>): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('sum', this.input.field(field, 'sum')));
  }

  min(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('min', this.input.field(field, 'min')));
  }

  max(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('max', this.input.field(field, 'max')));
  }

  /** The record with the lowest value. Of equal ones the first, or with `first` false the last. */
  minBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('minBy', this.input.field(field, 'minBy'), first));
  }

  /** The record with the highest value. Of equal ones the first, or with `first` false the last. */
  maxBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.incrementally(byField('maxBy', this.input.field(field, 'maxBy'), first));
  }

  /** @internal */
  protected overAll<R>(fn: unknown, method: 'apply' | 'process'): SingleOutputStreamOperator<R> {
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
    return this.build<V, R>(aggregation, () => ({
      emit: (_key, _context, result, out) => out.collect(result as unknown as R),
    }));
  }
}

/** A keyed stream cut into windows. */
export class WindowedStream<in out T, in out K> extends Windows<T, [key: K]> {
  /** @internal */
  constructor(input: RecordStream<T>, assigner: WindowAssigner<T>) {
    super(input, assigner, true, input.edges);
  }

  /** Keeps every record until its window fires. */
  apply<R>(fn: WindowFunction<T, R, K>): SingleOutputStreamOperator<R> {
    return this.overAll(fn, 'apply');
  }

  /** Like apply, with the time, state and side outputs. */
  process<R>(fn: ProcessWindowFunction<T, R, K>): SingleOutputStreamOperator<R> {
    return this.overAll(fn, 'process');
  }
}
