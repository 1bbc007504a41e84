import type { OrTuple, Results } from '../base/inference.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';
import type { KeyOfFields, KeyPath } from '../keys/field-path-types.js';
import type { AnyKeyType, Key, KeyType } from '../keys/key-type.js';
import { flatMapOperator } from '../operators/flat-map.js';
import type { Collector } from '../operators/functions/collector.js';
import type { KeyedProcessContext } from '../operators/functions/process-context.js';
import { checkUserFunction, type UserObject } from '../operators/functions/user-functions.js';
import { mapOperator } from '../operators/map.js';
import { type ProcessElement, ProcessOperator, type WithTimers } from '../operators/process.js';
import type { GraphEdge } from '../plan/graph.js';
import { bothInputs, keyedBy, keyOf } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';
import type { FindAsync, FindField, NotAsync, OnlyIfFound, UnlessFound } from './refusals.js';

/** A function that returns a record's results as an iterable, or passes each to `out.collect`. */
type FlatMap<T, R> = (value: T, out: Collector<R>) => Results<R>;

/** The argument of `map` on connected streams: an object with a method for each stream. */
export type CoMapFunction<A, B, R> = UserObject<{
  /** Turns a record of the first stream into one result. */
  map1(value: A): OrTuple<R>;
  /** Turns a record of the second stream into one result. */
  map2(value: B): OrTuple<R>;
}>;
/** The argument of `flatMap` on connected streams: an object with a method for each stream. */
export type CoFlatMapFunction<A, B, R> = UserObject<{
  /** Turns a record of the first stream into any number of results. */
  flatMap1: FlatMap<A, R>;
  /** Turns a record of the second stream into any number of results. */
  flatMap2: FlatMap<B, R>;
}>;
/**
 * The argument of `process` on connected streams: an object with a method for each stream, and `onTimer` for timers.
 */
export type CoProcessFunction<A, B, R, Context, K> = UserObject<
  {
    /** Called as `(value, context, out)` for each record of the first stream. */
    processElement1: ProcessElement<A, Context, R>;
    /** Called as `(value, context, out)` for each record of the second stream. */
    processElement2: ProcessElement<B, Context, R>;
  } & WithTimers<K, R>
>;

/**
 * Two streams that feed one operator, as `connect` returns them. Their records arrive in no fixed order, whatever their
 * timestamps. If both streams are keyed, the operator's two functions share each key's state and timers.
 */
export class ConnectedStreams<in out A, in out B, out Context, out K> {
  /** @internal */
  readonly edges: readonly GraphEdge[];
  /** @internal */
  readonly isKeyed: boolean;

  /** @internal */
  constructor(
    private readonly first: RecordStream<A>,
    private readonly second: RecordStream<B>,
  ) {
    this.edges = bothInputs(first.edges, second.edges);
    this.isKeyed = first.isKeyed && second.isKeyed;
  }

  /** Keys each stream with its own selector. Records with equal keys then share state, whichever stream they are in. */
  keyBy<Own extends Key, Field = never>(
    first: ((value: A) => Own) | FindField<Field>,
    second: (value: B) => Own,
    ...type: UnlessFound<Field, [type?: KeyType<Own>]>
  ): ConnectedStreams<A, B, KeyedProcessContext<Own>, Own>;
  /** Keys each stream by one of its fields. Records with equal keys then share state, whichever stream they are in. */
  keyBy<const P extends KeyPath<A>>(
    first: P,
    second: KeyPath<B>,
    type?: AnyKeyType,
  ): ConnectedStreams<A, B, KeyedProcessContext<KeyOfFields<A, [P]>>, KeyOfFields<A, [P]>>;
  keyBy(first: unknown, second: unknown, type?: AnyKeyType): unknown {
    const keyed = <T>({ builder, edges }: RecordStream<T>, key: unknown): RecordStream<T> =>
      builder.keyed<T, Key>(keyedBy(edges, keyOf('keyBy', [key, type], edges)));
    return new ConnectedStreams(keyed(this.first, first), keyed(this.second, second));
  }

  /** Turns each record into one result, with an object that has the methods `map1` and `map2`. */
  map<R>(fn: CoMapFunction<A, B, R>): SingleOutputStreamOperator<R>;
  /** Turns each record into one result, with one function for the first stream and another for the second. */
  map<R1, R2, Async = never>(
    first: ((value: A) => OrTuple<R1>) | FindAsync<Async, 'map1', [value: A]>,
    second: ((value: B) => OrTuple<R2>) | FindAsync<Async, 'map2', [value: B]>,
    ...none: UnlessFound<Async>
  ): SingleOutputStreamOperator<R1 | R2>;
  /** Refuses a function that returns a promise. To await something, use `AsyncDataStream`. */
  map<First = never, Second = never>(
    first: NotAsync<First, 'map1', [value: A], unknown>,
    second: NotAsync<Second, 'map2', [value: B], unknown>,
    ...none: OnlyIfFound<First | Second>
  ): never;
  map(first: unknown, second?: unknown): unknown {
    return this.operatorPerInput('coMap', 'map', mapOperator, first, second);
  }

  /** Turns each record into any number of results, with an object that has the methods `flatMap1` and `flatMap2`. */
  flatMap<R>(fn: CoFlatMapFunction<A, B, R>): SingleOutputStreamOperator<R>;
  /**
   * Turns each record into any number of results, with one function for the first stream and another for the second.
   */
  flatMap<R>(first: FlatMap<A, R>, second: FlatMap<B, R>): SingleOutputStreamOperator<R>;
  flatMap(first: unknown, second?: unknown): unknown {
    return this.operatorPerInput('coFlatMap', 'flatMap', flatMapOperator, first, second);
  }

  /**
   * Handles both streams with an object that has the methods `processElement1` and `processElement2`, and `onTimer` if
   * it sets timers. Keyed state and timers need both streams to be keyed.
   */
  process<R>(fn: CoProcessFunction<A, B, R, Context, K>): SingleOutputStreamOperator<R>;
  /**
   * Handles each stream with its own function `(value, context, out)`. If both streams are keyed, the functions share
   * each key's state. For timers, pass an object instead.
   *
   * @example
   * ```ts
   * // Whichever of an order and its payment arrives second finds the other in state.
   * const meet = (id: number, context: KeyedProcessContext<number>) => {
   *   const seen = context.getState<boolean>('seen');
   *   const results = seen.value() ? [`order ${id} is paid`] : [];
   *   seen.update(true);
   *   return results;
   * };
   * const orders = env.fromElements(7, 8).keyBy((id) => id);
   * const payments = env.fromElements(7).keyBy((id) => id);
   * console.log(await orders.connect(payments).process(meet, meet).executeAndCollect());
   * // Prints: [ 'order 7 is paid' ]
   * ```
   */
  process<R>(
    first: ProcessElement<A, Context, R>,
    second: ProcessElement<B, Context, R>,
  ): SingleOutputStreamOperator<R>;
  process<R>(first: unknown, second?: unknown): unknown {
    const { fn, methods } = pairOf('processElement', first, second);
    return this.first.builder.transform<A, R>(
      'coProcess',
      this.edges,
      (context, host) => {
        const own = host.object<Record<string, ProcessElement<unknown, never, R>>>(fn, ...methods);
        return new ProcessOperator(context, host, own, own[methods[0]]!, own[methods[1]]);
      },
      { keyed: this.isKeyed, hasSideOutputs: true, stores: 'function state' },
    );
  }

  /** Builds a two-input operator from two ordinary ones, each of which calls its own method of the user's object. */
  private operatorPerInput(
    kind: string,
    method: string,
    create: (context: OperatorContext, fn: never) => Operator,
    first: unknown,
    second: unknown,
  ): unknown {
    const { fn, methods } = pairOf(method, first, second);
    return this.first.builder.stateless(kind, this, fn, (context, host) => {
      const own = host.object<Record<string, () => unknown>>(fn, ...methods);
      const [one, two] = methods.map((name) => create(context, own[name]!.bind(own) as never));
      return { ...one!, second: two };
    });
  }
}

/**
 * Returns an object with the methods `<method>1` and `<method>2`. The user gave either that object or two functions.
 */
function pairOf(method: string, first: unknown, second: unknown): { fn: unknown; methods: [string, string] } {
  const methods: [string, string] = [`${method}1`, `${method}2`];
  const fn = second === undefined ? first : { [methods[0]]: first, [methods[1]]: second };
  checkUserFunction(fn, 'The function for two connected streams', ...methods);
  return { fn, methods };
}
