import { invalidArgument } from '../base/arguments.js';
import type { Duration } from '../base/duration.js';
import type { OrTuple } from '../base/inference.js';
import type { KeyedSink, Sink } from '../contracts/sink.js';
import type { KeyedProcessContext, ProcessContext } from '../operators/functions/process-context.js';
import type { UserFunction } from '../operators/functions/user-functions.js';
import type { ProcessElement, WithTimers } from '../operators/process.js';
import { rollingOperator } from '../operators/rolling.js';
import type { GraphEdge } from '../plan/graph.js';
import type { WindowAssigner } from '../time/window-assigners.js';
import {
  byField,
  type FoldFunction,
  folding,
  type AggregationSpec,
  type OrderedField,
  type ReduceFunction,
  reducing,
  type SumField,
} from './aggregation-specs.js';
import type { BroadcastConnectedStream, BroadcastStream } from './broadcast-stream.js';
import type { ConnectedStreams } from './connected-streams.js';
import { DataStream, type ProcessFunction } from './data-stream.js';
import { IntervalJoin } from './interval-join.js';
import type { DataStreamSink } from './node-settings.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import { countWindows, timeWindows } from './window-shorthands.js';
import { WindowedStream } from './windowed-stream.js';

export type KeyedProcessFunction<K, T, R> = UserFunction<
  'processElement',
  ProcessElement<T, KeyedProcessContext<K>, R>,
  WithTimers<K, R>
>;

/** A stream whose records are grouped by a key of type K. Operators on it keep state for each key. */
export class KeyedStream<in out T, in out K> extends DataStream<T> {
  /** @internal */
  override get isKeyed(): boolean {
    return true;
  }

  /** Like flatMap, with keyed state, timers and side outputs. */
  override process<R>(fn: KeyedProcessFunction<K, T, R>): SingleOutputStreamOperator<R> {
    return super.process(fn as ProcessFunction<T, R>);
  }

  /** Emits each key's result so far after every record. A key's first record passes as it is. */
  reduce(reduce: ReduceFunction<T>): SingleOutputStreamOperator<T> {
    return this.rolling('reduce', reducing(reduce));
  }

  /** Like reduce, but each key starts from a copy of `initial`. */
  fold<A>(initial: OrTuple<A>, fold: FoldFunction<T, A>): SingleOutputStreamOperator<A> {
    return this.rolling('fold', folding(initial as A, fold));
  }

  /** Only this field changes. The others stay those of the key's first record. */
  sum(field: SumField<T>): SingleOutputStreamOperator<T> {
    return this.rolling('sum', byField('sum', this.field(field, 'sum')));
  }

  /** Only this field changes. For the whole record with the lowest value, use minBy. */
  min(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.rolling('min', byField('min', this.field(field, 'min')));
  }

  /** Only this field changes. For the whole record with the highest value, use maxBy. */
  max(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.rolling('max', byField('max', this.field(field, 'max')));
  }

  /** The record with the lowest value so far. Of equal ones the first, or with `first` false the last. */
  minBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.rolling('minBy', byField('minBy', this.field(field, 'minBy'), first));
  }

  /** The record with the highest value so far. Of equal ones the first, or with `first` false the last. */
  maxBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.rolling('maxBy', byField('maxBy', this.field(field, 'maxBy'), first));
  }

  window(assigner: WindowAssigner<T>): WindowedStream<T, K> {
    return new WindowedStream<T, K>(this, assigner);
  }

  /** Tumbling windows, or sliding ones with `slide`, in the environment's time characteristic. */
  timeWindow(size: Duration, slide?: Duration): WindowedStream<T, K> {
    return this.window(timeWindows(this.builder.time, size, slide));
  }

  /** Fires at every `size`-th record of a key, or with `slide` at every `slide`-th, with the last `size`. */
  countWindow(size: number, slide?: number): WindowedStream<T, K> {
    return countWindows((assigner) => this.window(assigner), size, slide);
  }

  /** Pairs records of the same key whose timestamps are close. */
  intervalJoin<R>(other: KeyedStream<R, K>): IntervalJoin<T, R> {
    if (!(other instanceof KeyedStream))
      throw invalidArgument('The argument of intervalJoin', 'not keyed', 'a keyed stream: call keyBy on it');
    return new IntervalJoin<T, R>(this, other);
  }

  /** With a keyed or a broadcast stream, the operator has keyed state and timers. */
  override connect<B>(other: BroadcastStream<B>): BroadcastConnectedStream<T, B, KeyedProcessContext<K>, K>;
  override connect<B>(other: KeyedStream<B, K>): ConnectedStreams<T, B, KeyedProcessContext<K>, K>;
  override connect<B>(other: DataStream<B>): ConnectedStreams<T, B, ProcessContext, unknown>;
  override connect<B>(other: DataStream<B> | BroadcastStream<B>): unknown {
    return super.connect(other as DataStream<B>);
  }

  /** A keyed sink partitions by the key itself, so the tasks before `keyBy` write to it with no exchange. */
  override sinkTo(sink: Sink<T> | KeyedSink<T>): DataStreamSink {
    if (!sink?.keyed) return super.sinkTo(sink);
    const inputs = this.edges.map((edge): GraphEdge =>
      edge.partitioning?.kind === 'hash' ? { ...edge, partitioning: undefined } : edge,
    );
    return this.endIn(sink, inputs, { followsInput: true, stores: `writer of ${sink.name}` });
  }

  private rolling<R>(kind: string, aggregation: AggregationSpec<T, R>): SingleOutputStreamOperator<R> {
    return this.builder.transform<T, R>(
      kind,
      this.edges,
      (context, host) => rollingOperator(context, aggregation.create(context, host)),
      {
        keyed: true,
        stores: aggregation.kind,
        keepsType: kind !== 'fold',
      },
    );
  }
}
