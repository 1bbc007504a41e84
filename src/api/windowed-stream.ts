import { checkFunction } from '../base/arguments.js';
import {
  type Accumulation,
  type AggregateFunction,
  aggregating,
  listing,
  reducing,
} from '../operators/accumulation.js';
import type { Collector } from '../operators/collector.js';
import { tumblingWindowOperator, type WindowEmitter } from '../operators/tumbling-window.js';
import type { TimeWindow, TumblingEventTimeWindows } from '../time/windows.js';
import type { KeyedStream } from './keyed-stream.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';

/** Turns the contents of one key's window, never empty, into results: through `out.collect`, or as an iterable. */
export type WindowFunction<T, R, K> = (
  key: K,
  window: TimeWindow,
  values: [T, ...T[]],
  out: Collector<R>,
) => Iterable<R> | void;

/** A keyed stream cut into windows. Each result carries its window's last millisecond as its timestamp. */
export class WindowedStream<T, K> {
  /** @internal */
  constructor(
    private readonly input: KeyedStream<T, K>,
    private readonly assigner: TumblingEventTimeWindows,
  ) {}

  /** Keeps one record for each window. A window function gets that one as its only value. */
  reduce(reduce: (a: T, b: T) => T): SingleOutputStreamOperator<T>;
  reduce<R>(reduce: (a: T, b: T) => T, then: WindowFunction<T, R, K>): SingleOutputStreamOperator<R>;
  reduce<R>(reduce: (a: T, b: T) => T, then?: WindowFunction<T, R, K>): SingleOutputStreamOperator<R> {
    return this.incrementally(reducing(checkFunction(reduce, 'The argument of reduce')), then);
  }

  /** Keeps one accumulator for each window. A window function gets its result as its only value. */
  aggregate<A, V>(aggregate: AggregateFunction<T, A, V>): SingleOutputStreamOperator<V>;
  aggregate<A, V, R>(
    aggregate: AggregateFunction<T, A, V>,
    then: WindowFunction<V, R, K>,
  ): SingleOutputStreamOperator<R>;
  aggregate<A, V, R>(
    aggregate: AggregateFunction<T, A, V>,
    then?: WindowFunction<V, R, K>,
  ): SingleOutputStreamOperator<R> {
    for (const method of ['createAccumulator', 'add', 'getResult'] as const) {
      checkFunction(aggregate?.[method], `The aggregate function's ${method}`);
    }
    return this.incrementally(aggregating(aggregate), then);
  }

  /** Keeps every record until its window fires. */
  apply<R>(apply: WindowFunction<T, R, K>): SingleOutputStreamOperator<R> {
    return this.build(listing<T>(), checkFunction(apply, 'The argument of apply') as WindowEmitter<T[], R>);
  }

  private incrementally<V, R>(
    accumulation: Accumulation<T, V>,
    then: WindowFunction<V, R, K> | undefined,
  ): SingleOutputStreamOperator<R> {
    if (then === undefined)
      return this.build(accumulation, (_key, _window, result, out) => out.collect(result as unknown as R));
    checkFunction(then, 'The window function');
    return this.build(accumulation, (key, window, result, out) => then(key as K, window, [result], out));
  }

  private build<V, R>(accumulation: Accumulation<T, V>, emit: WindowEmitter<V, R>): SingleOutputStreamOperator<R> {
    const { assigner } = this;
    return this.input.transform('window', (context) => tumblingWindowOperator(context, assigner, accumulation, emit), {
      keyed: true,
      stores: `${assigner.toString()}, ${accumulation.kind}`,
      timestamps: 'needs',
    });
  }
}
