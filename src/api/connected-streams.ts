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

type FlatMap<T, R> = (value: T, out: Collector<R>) => Results<R>;

export type CoMapFunction<A, B, R> = UserObject<{ map1(value: A): OrTuple<R>; map2(value: B): OrTuple<R> }>;
export type CoFlatMapFunction<A, B, R> = UserObject<{ flatMap1: FlatMap<A, R>; flatMap2: FlatMap<B, R> }>;
export type CoProcessFunction<A, B, R, Context, K> = UserObject<
  { processElement1: ProcessElement<A, Context, R>; processElement2: ProcessElement<B, Context, R> } & WithTimers<K, R>
>;

/** Two streams for one operator, which reads them in no fixed order. If both are keyed, they share each key's state. */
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

  keyBy<Own extends Key>(
    first: (value: A) => Own,
    second: (value: B) => Own,
    type?: KeyType<Own>,
  ): ConnectedStreams<A, B, KeyedProcessContext<Own>, Own>;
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

  map<R>(fn: CoMapFunction<A, B, R>): SingleOutputStreamOperator<R>;
  map<R1, R2>(first: (value: A) => OrTuple<R1>, second: (value: B) => OrTuple<R2>): SingleOutputStreamOperator<R1 | R2>;
  map(first: unknown, second?: unknown): unknown {
    return this.twice('coMap', 'map', mapOperator, first, second);
  }

  flatMap<R>(fn: CoFlatMapFunction<A, B, R>): SingleOutputStreamOperator<R>;
  flatMap<R>(first: FlatMap<A, R>, second: FlatMap<B, R>): SingleOutputStreamOperator<R>;
  flatMap(first: unknown, second?: unknown): unknown {
    return this.twice('coFlatMap', 'flatMap', flatMapOperator, first, second);
  }

  process<R>(fn: CoProcessFunction<A, B, R, Context, K>): SingleOutputStreamOperator<R>;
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

  /** One operator for each input, made from the two methods of one object. */
  private twice(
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

/** An object with the methods `<method>1` and `<method>2`, from that or from two lambdas. */
function pairOf(method: string, first: unknown, second: unknown): { fn: unknown; methods: [string, string] } {
  const methods: [string, string] = [`${method}1`, `${method}2`];
  const fn = second === undefined ? first : { [methods[0]]: first, [methods[1]]: second };
  checkUserFunction(fn, 'The function for two connected streams', ...methods);
  return { fn, methods };
}
