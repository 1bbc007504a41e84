import { invalidArgument } from '../base/arguments.js';
import type { Duration } from '../base/duration.js';
import type { OrTuple } from '../base/inference.js';
import type { KeyedSink, Sink } from '../contracts/sink.js';
import type { Collector } from '../operators/functions/collector.js';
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
import type { FindAsync, NotAsync, OnlyIfFound, OnlySink, UnlessFound } from './refusals.js';
import { countWindows, timeWindows } from './window-shorthands.js';
import { WindowedStream } from './windowed-stream.js';

/**
 * The argument of `process` on a keyed stream: a function `(value, context, out)`, or an object with such a
 * `processElement` method. To use timers it must be an object that also has `onTimer`.
 */
export type KeyedProcessFunction<K, T, R> = UserFunction<
  'processElement',
  ProcessElement<T, KeyedProcessContext<K>, R>,
  WithTimers<K, R>
>;

/**
 * A stream whose records are grouped by a key of type K, as `keyBy` returns it. The next operator keeps separate state
 * for each key. That operator's result is an ordinary stream again.
 */
export class KeyedStream<in out T, in out K> extends DataStream<T> {
  /** @internal */
  override get isKeyed(): boolean {
    return true;
  }

  /**
   * Calls a function for each record, with the state and the timers of the record's key. The function returns its
   * results as an array, or passes each to `out.collect`. To use timers, pass an object with the methods
   * `processElement` and `onTimer`.
   *
   * @example
   * ```ts
   * env
   *   .fromElements('ada', 'ada')
   *   .keyBy((user) => user)
   *   .process((user, context) => {
   *     const visits = context.getState<number>('visits');
   *     visits.update((visits.value() ?? 0) + 1);
   *     return [`${user}: visit ${visits.value()}`];
   *   })
   *   .print();
   * await env.execute();
   * // Prints:
   * // ada: visit 1
   * // ada: visit 2
   * ```
   */
  override process<R, Async = never>(
    fn:
      | KeyedProcessFunction<K, T, R>
      | FindAsync<Async, 'processElement', [value: T, context: KeyedProcessContext<K>, out: Collector<R>]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<R>;
  /** Refuses a function that returns a promise. To await something, use `AsyncDataStream`. */
  override process<Async = never>(
    fn: NotAsync<Async, 'processElement', [value: T, context: KeyedProcessContext<K>, out: Collector<unknown>]>,
    ...none: OnlyIfFound<Async>
  ): never;
  override process<R>(fn: KeyedProcessFunction<K, T, R>): SingleOutputStreamOperator<R> {
    return super.process(fn as ProcessFunction<T, R>);
  }

  /**
   * Combines each record with its key's result so far, and emits the new result after every record. A key's first
   * record is emitted as it is. For one result per period, use `window` first.
   *
   * @example
   * ```ts
   * const products = env
   *   .fromElements(2, 3, 4)
   *   .keyBy(() => 'all')
   *   .reduce((product, n) => product * n);
   * console.log(await products.executeAndCollect());
   * // Prints: [ 2, 6, 24 ]
   * ```
   */
  reduce<Async = never>(
    reduce: ReduceFunction<T> | FindAsync<Async, 'reduce', [a: T, b: T]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<T>;
  /** Refuses a function that returns a promise. To await something, use `AsyncDataStream`. */
  reduce<Async = never>(reduce: NotAsync<Async, 'reduce', [a: T, b: T]>, ...none: OnlyIfFound<Async>): never;
  reduce(reduce: ReduceFunction<T>): SingleOutputStreamOperator<T> {
    return this.rolling('reduce', reducing(reduce));
  }

  /**
   * Like `reduce`, but each key starts from its own copy of `initial`, so the result may have another type than the
   * records.
   *
   * @example
   * ```ts
   * const counts = env
   *   .fromElements('a', 'a')
   *   .keyBy((word) => word)
   *   .fold(0, (count) => count + 1);
   * console.log(await counts.executeAndCollect());
   * // Prints: [ 1, 2 ]
   * ```
   */
  fold<A>(initial: OrTuple<A>, fold: FoldFunction<T, A>): SingleOutputStreamOperator<A> {
    return this.rolling('fold', folding(initial as A, fold));
  }

  /**
   * Emits the running total of a field for each key, after every record. All other fields are those of the key's first
   * record. If the records are plain numbers, pass `0` as the field. A decimal or a long that a schema or `returns`
   * declares is added exactly.
   *
   * @example
   * ```ts
   * env.fromElements(['tea', 1], ['tea', 2]).keyBy(0).sum(1).print();
   * await env.execute();
   * // Prints:
   * // ["tea",1]
   * // ["tea",3]
   * ```
   */
  sum(field: SumField<T>): SingleOutputStreamOperator<T> {
    return this.rolling('sum', byField('sum', this, field));
  }

  /**
   * Emits the lowest value so far of a field for each key, after every record. All other fields are those of the key's
   * first record. For the whole record that has the lowest value, use `minBy`.
   */
  min(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.rolling('min', byField('min', this, field));
  }

  /**
   * Emits the highest value so far of a field for each key, after every record. All other fields are those of the key's
   * first record. For the whole record that has the highest value, use `maxBy`.
   */
  max(field: OrderedField<T>): SingleOutputStreamOperator<T> {
    return this.rolling('max', byField('max', this, field));
  }

  /**
   * After every record, emits the key's record that has the lowest value so far in `field`. If records tie, the first
   * wins, or the last if `first` is false.
   */
  minBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.rolling('minBy', byField('minBy', this, field, first));
  }

  /**
   * After every record, emits the key's record that has the highest value so far in `field`. If records tie, the first
   * wins, or the last if `first` is false.
   */
  maxBy(field: OrderedField<T>, first = true): SingleOutputStreamOperator<T> {
    return this.rolling('maxBy', byField('maxBy', this, field, first));
  }

  /**
   * Cuts each key's records into windows, such as one for each minute. Go on with `sum`, `reduce`, `aggregate` or
   * `apply` to say how a window's result is computed.
   *
   * An event-time window fires (emits its result) when the watermark reaches its last millisecond, so the stream needs
   * a WatermarkStrategy. A window with no records never fires.
   *
   * @example
   * ```ts
   * type Sale = { shop: string; euros: number; at: number };
   * const sales: Sale[] = [
   *   { shop: 'north', euros: 1, at: 10_000 },
   *   { shop: 'north', euros: 2, at: 50_000 },
   *   { shop: 'north', euros: 4, at: 70_000 },
   * ];
   * env
   *   .fromCollection(sales)
   *   .assignTimestampsAndWatermarks(
   *     WatermarkStrategy.forMonotonousTimestamps<Sale>().withTimestampAssigner((sale) => sale.at),
   *   )
   *   .keyBy('shop')
   *   .window(TumblingEventTimeWindows.of('1m'))
   *   .sum('euros')
   *   .project('shop', 'euros')
   *   .print();
   * await env.execute();
   * // Prints:
   * // ["north",3]
   * // ["north",4]
   * ```
   */
  window(assigner: WindowAssigner<T>): WindowedStream<T, K> {
    return new WindowedStream<T, K>(this, assigner);
  }

  /**
   * Short for `window` with tumbling windows of `size`, or with sliding windows if you give `slide`. They use event
   * time unless the environment's time characteristic is `'ProcessingTime'`.
   */
  timeWindow(size: Duration, slide?: Duration): WindowedStream<T, K> {
    return this.window(timeWindows(this.builder.time, size, slide));
  }

  /**
   * Cuts each key's records into windows of `size` records. With `slide`, a window fires at every `slide`-th record of
   * the key, with its last `size` records. Records that are left over at the end of the input give no result.
   *
   * @example
   * ```ts
   * const sums = env
   *   .fromElements(1, 2, 3, 4, 5)
   *   .keyBy(() => 'all')
   *   .countWindow(2)
   *   .sum(0);
   * console.log(await sums.executeAndCollect());
   * // Prints: [ 3, 7 ]
   * ```
   */
  countWindow(size: number, slide?: number): WindowedStream<T, K> {
    return countWindows((assigner) => this.window(assigner), size, slide);
  }

  /**
   * Pairs the records of two keyed streams that have the same key and whose timestamps are close. Both streams need
   * event time. Go on with `between` and `process`.
   *
   * @example
   * ```ts
   * const orders = env.fromSource(scriptSource([{ value: { id: 7, item: 'tea' }, timestamp: 1000 }]));
   * const payments = env.fromSource(scriptSource([{ value: { order: 7, euros: 4 }, timestamp: 3000 }]));
   * orders
   *   .keyBy('id')
   *   .intervalJoin(payments.keyBy('order'))
   *   .between(0, '5s')
   *   .process((order, payment) => [`${order.item} for ${payment.euros}`])
   *   .print();
   * await env.execute();
   * // Prints: tea for 4
   * ```
   */
  intervalJoin<R>(other: KeyedStream<R, K>): IntervalJoin<T, R> {
    if (!(other instanceof KeyedStream))
      throw invalidArgument('The argument of intervalJoin', 'not keyed', 'a keyed stream: call keyBy on it');
    return new IntervalJoin<T, R>(this, other);
  }

  /**
   * Connects this stream with a broadcast stream, so that `process` can check each record against a small table of
   * which every task has a copy. Its `processElement` also has keyed state and timers. A record may arrive before the
   * table entry that it needs.
   */
  override connect<B>(other: BroadcastStream<B>): BroadcastConnectedStream<T, B, KeyedProcessContext<K>, K>;
  /**
   * Feeds two keyed streams into one operator that has a function for each. The two functions share each key's state
   * and timers, so you can write a join of your own. The records of the two streams arrive in no fixed order.
   */
  override connect<B>(other: KeyedStream<B, K>): ConnectedStreams<T, B, KeyedProcessContext<K>, K>;
  /**
   * Feeds this stream and one that is not keyed into one operator that has a function for each. The operator has no
   * keyed state or timers, since those need both streams to be keyed.
   */
  override connect<B>(other: DataStream<B>): ConnectedStreams<T, B, ProcessContext, unknown>;
  override connect<B>(other: DataStream<B> | BroadcastStream<B>): unknown {
    return super.connect(other as DataStream<B>);
  }

  /**
   * Writes the stream to a connector. A keyed sink puts each record into the partition of its key, so that other jobs
   * can read the topic as already keyed. The tasks before `keyBy` write to such a sink directly, with no exchange.
   */
  override sinkTo<Other = never>(sink: OnlySink<Other, Sink<T> | KeyedSink<T>>): DataStreamSink;
  override sinkTo(sink: Sink<T> | KeyedSink<T>): DataStreamSink {
    if (!sink?.keyed) return super.sinkTo(sink);
    const inputs = this.edges.map((edge): GraphEdge =>
      edge.partitioning?.kind === 'hash' ? { ...edge, partitioning: undefined } : edge,
    );
    return this.endIn(sink, inputs, { followsInput: true, stores: `writer of ${sink.name}` });
  }

  /** Adds an operator that keeps one result for each key, and emits it after every record. */
  private rolling<R>(kind: string, aggregation: AggregationSpec<T, R>): SingleOutputStreamOperator<R> {
    return this.builder.transform<T, R>(
      kind,
      this.edges,
      (context, host) => rollingOperator(context, aggregation.create(context, host)),
      {
        keyed: true,
        stores: aggregation.kind,
        keepsType: kind !== 'fold',
        declarations: aggregation.declarations,
      },
    );
  }
}
