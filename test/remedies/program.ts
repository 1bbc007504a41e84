// Remedies for mistakes in a job's program.
import {
  AsyncDataStream,
  BroadcastStateDescriptor,
  discardingSink,
  EventTimeSessionWindows,
  json,
  kafkaSink,
  keyedTopicSink,
  OutputTag,
  perTask,
  RichFunction,
  TumblingEventTimeWindows,
  Types,
} from 'keyshed';
import { collectEvents, scriptSource } from 'keyshed/testing';
import { from, local, timed } from '../api/support.js';
import type { Remedy } from './remedy.js';
import { input } from './world.js';

/** Runs the stream that `build` makes from the numbers 1 and 2. Programs with mistakes do not compile, hence `any`. */
const on = (build: (numbers: any, fixed: boolean) => any) => (fixed: boolean) =>
  build(from(1, 2), fixed).executeAndCollect();
const all = (): string => 'all';
const add = (a: number, b: number): number => a + b;
const TEN = TumblingEventTimeWindows.of(10);
const RULES = new BroadcastStateDescriptor<string, number>('rules');
const sessions = (s: any) => timed(s).keyBy(all).window(EventTimeSessionWindows.withGap(5)) as any;
const summing = { createAccumulator: () => 0, add, getResult: Number };
const keyed = (s: any, use: (context: any, n: number) => unknown) =>
  s.keyBy(all).process((n: number, context: any) => [use(context, n)]);
/** Counts the records of a key in the state of this name. */
const counted = (store: any, name = 'count'): number => {
  const state = store.getState(name);
  state.update((state.value() ?? 0) + 1);
  return state.value();
};
/** The feedback of a loop in which each number counts down to 1. */
const countDown = (loop: any) => loop.filter((n: number) => n > 1).map((n: number) => n - 1);

class Secret {
  readonly #n: number;
  constructor(n = 10) {
    this.#n = n;
  }
  map(other = 0): number {
    return this.#n + other;
  }
}

class Naming extends RichFunction {
  private job: string;
  constructor(early: boolean) {
    super();
    this.job = early ? this.getRuntimeContext().jobName : '';
  }
  override open(): void {
    this.job = this.getRuntimeContext().jobName;
  }
  map(): string {
    return this.job;
  }
}

const boxClass = () =>
  class Box {
    n = 1;
  };
const [BoxA, BoxB] = [boxClass(), boxClass()];

export const PROGRAM: readonly Remedy[] = [
  [
    'INVALID_ARGUMENT',
    'It must be a whole number',
    on((s, fixed) => s.map(String).setParallelism(fixed ? 1 : 0.5)),
    ['1', '2'],
  ],
  [
    'INVALID_ARGUMENT',
    "text such as '500ms', '5s'",
    on((s, fixed) =>
      timed(s)
        .timeWindowAll((fixed ? '5s' : '5 s') as never)
        .reduce(add),
    ),
    [3],
  ],
  [
    'INVALID_ARGUMENT',
    'It takes timeout',
    on((s, fixed) =>
      AsyncDataStream.orderedWait(s, async (n) => [n], { [fixed ? 'timeout' : 'timeOut']: '1m' } as never),
    ),
    [1, 2],
  ],
  [
    'INVALID_ARGUMENT',
    'Pass perTask(() => new Secret(…))',
    on((s, fixed) => s.map(fixed ? perTask(() => new Secret()) : new Secret())),
    [11, 12],
  ],
  ['INVALID_ARGUMENT', 'only from open on', on((s, fixed) => s.map(new Naming(!fixed))), ['collect', 'collect']],
  [
    'INVALID_ARGUMENT',
    'Give Types.CLASS a serializer',
    on((s, fixed) => {
      const serializer = { serialize: (secret: Secret) => secret.map(), deserialize: (n: number) => new Secret(n) };
      const secrets = s.map((n: number) => new Secret(n)).returns(Types.CLASS(Secret, fixed ? serializer : undefined));
      return secrets.keyBy(all).map((secret: Secret) => secret.map());
    }),
    [1, 2],
  ],
  [
    'INVALID_ARGUMENT',
    'One of your own goes to addSink',
    async (fixed, world) => {
      const written: number[] = [];
      await world.run((env) =>
        (env.fromElements(1, 2) as any)[fixed ? 'addSink' : 'sinkTo']((n: number) => written.push(n)),
      );
      return written;
    },
    [1, 2],
  ],
  [
    'INVALID_ARGUMENT',
    'goes to sinkTo',
    on((s, fixed) => (s[fixed ? 'sinkTo' : 'addSink'](discardingSink()), s)),
    [1, 2],
  ],
  [
    'INVALID_ARGUMENT',
    'One of your own goes to addSource',
    (fixed) => {
      const source = {
        async *run() {
          yield { value: 1, position: 1 };
        },
      };
      return (local() as any)[fixed ? 'addSource' : 'fromSource'](source).executeAndCollect();
    },
    [1],
  ],
  [
    'INVALID_ARGUMENT',
    'set up at the start of run',
    (fixed) => {
      let first = 0;
      const open = (): number => (first = 7);
      const source = {
        ...(!fixed && { open }),
        async *run() {
          if (fixed) open();
          yield { value: first, position: 1 };
        },
      };
      return local().addSource(source).executeAndCollect();
    },
    [7],
  ],
  [
    'INVALID_ARGUMENT',
    'call keyBy right before sinkTo',
    async (fixed, world) => {
      const sink = keyedTopicSink({ topic: 'keyed', partitions: 1, format: json() });
      await world.run((env) => ((fixed ? env.fromElements(1).keyBy(all) : env.fromElements(1)) as any).sinkTo(sink));
      return world.texts('keyed');
    },
    ['1'],
  ],
  [
    'INVALID_ARGUMENT',
    'call keyBy on it',
    on((s, fixed) =>
      timed(s)
        .keyBy(Number)
        .intervalJoin((fixed ? timed(s).keyBy(Number) : s) as never)
        .between(0, 0)
        .process((a, b) => [a + Number(b)]),
    ),
    [2, 4],
  ],
  [
    'INVALID_ARGUMENT',
    'Add a key function',
    async (fixed, world) => {
      const sink = kafkaSink<number>({ topic: 'table', format: json(), compact: true, ...(fixed && { key: String }) });
      await world.run((env) => env.fromElements(1).sinkTo(sink));
      return world.texts('table');
    },
    ['1'],
  ],
  [
    'INVALID_ARGUMENT',
    'Give it another deadLetterTopic',
    async (fixed, world) => {
      await world.send(fixed ? ['1', '{'] : []);
      return [
        await world.run((env) => input(env, { deadLetterTopic: fixed ? 'dead' : 'in' })),
        await world.texts('dead'),
      ];
    },
    [[1], ['{']],
  ],
  [
    'INVALID_ARGUMENT',
    'Choose one',
    async (fixed, world) => {
      await world.send(fixed ? ['1', '{'] : []);
      return world.run((env) => input(env, { onBadRecord: 'skip', deadLetterTopic: fixed ? undefined : 'dead' }));
    },
    [1],
  ],
  [
    'INVALID_ARGUMENT',
    'Add messages: true',
    async (fixed, world) => {
      await world.send(fixed ? ['1'] : []);
      const keyFormat = { ...json(), decoder: () => () => 'decoded' };
      return world.run((env) => input(env, { keyFormat, messages: fixed || undefined }).map(({ key }) => key));
    },
    ['decoded'],
  ],
  [
    'INVALID_ARGUMENT',
    "add otherwise: 'earliest'",
    async (fixed, world) => {
      if (!fixed) await world.send(['1']);
      return world.run((env) => input(env, { startFrom: { group: 'old', ...(fixed && { otherwise: 'earliest' }) } }));
    },
    [1],
  ],
  [
    'INVALID_ARGUMENT',
    'Correct startFrom',
    async (fixed, world) => {
      if (!fixed) await world.send(['1', '2']);
      return world.run((env) => input(env, { startFrom: { offsets: { in: { 0: fixed ? 1 : 99 } } } }));
    },
    [2],
  ],

  [
    'INVALID_PLAN',
    'End a stream with sinkTo or print',
    async (fixed) => {
      const env = local();
      const numbers = env.fromElements(1);
      if (fixed) numbers.sinkTo(discardingSink());
      return (await env.execute()).ended;
    },
    true,
  ],
  [
    'INVALID_PLAN',
    'Make all streams of a job from one',
    on((s, fixed) =>
      s
        .union(fixed ? s : from(1, 2))
        .countWindowAll(4)
        .reduce(add),
    ),
    [6],
  ],
  [
    'INVALID_PLAN',
    'Call assignTimestampsAndWatermarks before it',
    on((s, fixed) => (fixed ? timed(s) : s).windowAll(TEN).reduce(add)),
    [3],
  ],
  [
    'INVALID_PLAN',
    'Give each its own uid',
    on((s, fixed) =>
      s
        .map(Number)
        .uid('a')
        .map(String)
        .uid(fixed ? 'b' : 'a'),
    ),
    ['1', '2'],
  ],
  ['INVALID_PLAN', 'Leave one of them out', on((s, fixed) => (fixed ? s : s.keyBy(all)).rebalance()), [1, 2]],
  [
    'INVALID_PLAN',
    'Call keyBy right before this operator',
    on((s, fixed) => (fixed ? s.keyBy(all) : s).process((_: number, context: any) => [counted(context)])),
    [1, 2],
  ],
  [
    'INVALID_PLAN',
    'only while a keyed record or a timer',
    on((s, fixed) =>
      s.keyBy(all).map(
        perTask((context) => {
          if (!fixed) counted(context);
          return () => counted(context);
        }),
      ),
    ),
    [1, 2],
  ],
  [
    'INVALID_PLAN',
    'A source takes it among its options',
    async (fixed, world) => {
      if (!fixed) await world.send(['{', '1']);
      return world.run((env) =>
        fixed ? input(env, { onBadRecord: 'skip' }) : (input(env) as any).onBadRecord('skip'),
      );
    },
    [1],
  ],
  [
    'INVALID_PLAN',
    'on the result of a process function',
    on((s, fixed) => {
      const tag = new OutputTag<number>('aside');
      const processed = s.process((n: number, context: any) => context.output(tag, n));
      return (fixed ? processed : processed.map(Number)).getSideOutput(tag);
    }),
    [1, 2],
  ],
  [
    'INVALID_PLAN',
    'Use aggregate',
    on((s, fixed) => (fixed ? sessions(s).aggregate({ ...summing, merge: add }) : sessions(s).fold(0, add))),
    [3],
  ],
  [
    'INVALID_PLAN',
    'has no merge method',
    on((s, fixed) => sessions(s).aggregate({ ...summing, ...(fixed && { merge: add }) })),
    [3],
  ],
  [
    'INVALID_PLAN',
    'Pass its descriptor to broadcast',
    on((s, fixed) =>
      s.connect(s.broadcast(fixed ? RULES : new BroadcastStateDescriptor('other'))).process({
        processElement: () => [],
        processBroadcastElement: (n: number, context: any) => (context.getBroadcastState(RULES).put('last', n), [n]),
      }),
    ),
    [1, 2],
  ],
  [
    'INVALID_PLAN',
    'Call closeWith on it',
    on((s, fixed) => {
      const loop = s.iterate();
      if (fixed) loop.closeWith(countDown(loop));
      return loop.countWindowAll(3).reduce(add);
    }),
    [4],
  ],
  [
    'INVALID_PLAN',
    'Pass closeWith one that does',
    on((s, fixed) => {
      const loop = s.iterate();
      loop.closeWith(countDown(fixed ? loop : s));
      return loop.countWindowAll(3).reduce(add);
    }),
    [4],
  ],
  [
    'INVALID_PLAN',
    'Pass the union of all its feedback',
    on((s, fixed) => {
      const loop = s.iterate();
      if (!fixed) loop.closeWith(countDown(loop));
      loop.closeWith(countDown(loop).union(countDown(loop)));
      return loop.countWindowAll(4).reduce(add);
    }),
    [5],
  ],
  [
    'INVALID_PLAN',
    'Lower the one or raise the other',
    on((s, fixed) =>
      s
        .keyBy(all)
        .reduce(add)
        .setParallelism(4)
        .setMaxParallelism(fixed ? 4 : 2),
    ),
    [1, 3],
  ],
  [
    'INVALID_PLAN',
    'Set it on the next operator',
    on((s, fixed) => {
      const sums = s.countWindowAll(2).reduce(add);
      return (fixed ? sums.map(Number) : sums).setParallelism(2);
    }),
    [3],
  ],
  [
    'INVALID_PLAN',
    'put rebalance between them',
    on((s, fixed) => (fixed ? s.rebalance() : s.forward()).map(Number).setParallelism(2).countWindowAll(2).reduce(add)),
    [3],
  ],
  [
    'INVALID_PLAN',
    'Declare the same for both',
    on((s, fixed) =>
      s
        .keyBy(Number, Types.INT)
        .connect(s.keyBy(Number, fixed ? Types.INT : Types.LONG))
        .process(
          (_: number, context: any) => [counted(context)],
          (_: number, context: any) => [counted(context)],
        )
        .countWindowAll(4)
        .reduce(add),
    ),
    [6],
  ],
  [
    'INVALID_PLAN',
    'Give each its own name with Types.CUSTOM',
    (fixed) => {
      const named = (name: string, Box: typeof BoxA) =>
        Types.CUSTOM({
          name,
          matches: (value) => value instanceof Box,
          serialize: () => 1,
          deserialize: () => new Box(),
        });
      const env = local()
        .registerType(fixed ? named('a', BoxA) : Types.CLASS(BoxA))
        .registerType(fixed ? named('b', BoxB) : Types.CLASS(BoxB));
      return env
        .fromElements(1, 2)
        .map((n) => new (n === 1 ? BoxA : BoxB)())
        .keyBy(all)
        .map((box) => box instanceof BoxA)
        .executeAndCollect();
    },
    [true, false],
  ],
  [
    'INVALID_PLAN',
    'Raise maxParallelism',
    async (fixed, world) => {
      const sink = keyedTopicSink({ topic: 'keyed', partitions: 4, format: json() });
      await world.run((env) =>
        env
          .setMaxParallelism(fixed ? 4 : 2)
          .fromElements(1)
          .keyBy(all)
          .sinkTo(sink),
      );
      return world.texts('keyed');
    },
    ['1'],
  ],
  [
    'INVALID_PLAN',
    'must be run by collectEvents',
    async (fixed) => {
      const stream = local().fromSource(scriptSource([{ processingTime: 5 }, { value: 1, timestamp: 1 }]));
      return fixed ? (await collectEvents(stream)).filter((event) => 'value' in event) : stream.executeAndCollect();
    },
    [{ value: 1, timestamp: 1 }],
  ],
  [
    'INVALID_PLAN',
    'its trigger has no onMerge method',
    on((s, fixed) =>
      sessions(s)
        .trigger({ onElement: () => 'FIRE', ...(fixed && { onMerge() {} }) })
        .reduce(add),
    ),
    [1, 3],
  ],
  [
    'INVALID_PLAN',
    'they need the same maxParallelism',
    on((s, fixed) =>
      s
        .keyBy(all)
        .reduce(add)
        .setMaxParallelism(8)
        .reinterpretAsKeyedStream(all)
        .reduce(add)
        .setMaxParallelism(fixed ? 8 : 16),
    ),
    [1, 4],
  ],

  [
    'FUNCTION_FAILED',
    'use AsyncDataStream.orderedWait',
    on((s, fixed) =>
      fixed ? AsyncDataStream.orderedWait(s, async (n) => [n], { timeout: '1m' }) : s.map(async (n: number) => n),
    ),
    [1, 2],
  ],
  [
    'FUNCTION_FAILED',
    '[] for none, [x] for one',
    on((s, fixed) => AsyncDataStream.orderedWait(s, async (n: any) => (fixed ? [n] : n), { timeout: '1m' })),
    [1, 2],
  ],
  [
    'FUNCTION_FAILED',
    'pass its results to out.collect',
    on((s, fixed) => s.flatMap((n: number, out: any) => (fixed ? out.collect(n) : n))),
    [1, 2],
  ],
  [
    'FUNCTION_FAILED',
    'It must return the new value',
    on((s, fixed) => s.keyBy(all).reduce((a: number, b: number) => (fixed ? a + b : undefined))),
    [1, 3],
  ],
  [
    'FUNCTION_FAILED',
    'a name or a list of names',
    on((s, fixed) => s.split((n: number) => (n > 1 ? 'large' : fixed ? [] : undefined)).select('large')),
    [2],
  ],
  [
    'FUNCTION_FAILED',
    'a whole number from 0 to 1',
    on((s, fixed) =>
      s
        .partitionCustom((n: number) => (fixed ? n % 2 : n), Number)
        .map(Number)
        .setParallelism(2)
        .countWindowAll(2)
        .reduce(add),
    ),
    [3],
  ],
  [
    'FUNCTION_FAILED',
    'a function object with an onTimer method',
    on((s, fixed) =>
      s.keyBy(all).process({
        processElement: (n: number, context: any) => context.timerService.registerEventTimeTimer(n),
        ...(fixed && { onTimer: (time: number) => [time] }),
      }),
    ),
    [1, 2],
  ],
  [
    'FUNCTION_FAILED',
    'Use globalState',
    on((s, fixed) =>
      sessions(s).process((_: string, context: any) => [counted(fixed ? context.globalState : context.windowState)]),
    ),
    [1],
  ],
  [
    'FUNCTION_FAILED',
    'return an array of the elements to keep',
    on((s, fixed) =>
      s
        .countWindowAll(2)
        .evictor({ evictBefore: (kept: unknown[]) => (fixed ? kept.slice(1) : kept[1]) })
        .reduce(add),
    ),
    [2],
  ],
  [
    'FUNCTION_FAILED',
    'docs: skip them',
    on((s, fixed) => s.map((n: number) => JSON.parse(n === 1 ? '{' : '2')).onBadRecord(fixed ? 'skip' : 'stop')),
    [2],
  ],
  [
    'PLAN_MISMATCH',
    'Use another name',
    on((s, fixed) =>
      keyed(s, (context) => counted(context) + context.getListState(fixed ? 'list' : 'count').get().length),
    ),
    [1, 2],
  ],
  [
    'FUNCTION_FAILED',
    'It must return its result',
    on((s, fixed) =>
      s
        .map(() => new URL('a:b'))
        .returns(
          Types.CLASS(URL, {
            serialize: (url): any => (fixed ? url.href : undefined),
            deserialize: (href) => new URL(href),
          }),
        )
        .keyBy(all)
        .map(String),
    ),
    ['a:b', 'a:b'],
  ],
  [
    'UNSUPPORTED_VALUE',
    'Wait for it with AsyncDataStream',
    on((s, fixed) => {
      const price = async (n: number): Promise<number> => n * 10;
      const priced = fixed
        ? AsyncDataStream.orderedWait(s, async (n: any) => [{ price: await price(n) }], { timeout: '1m' })
        : s.map((n: number) => ({ price: price(n) }));
      return priced.keyBy(all).sum('price');
    }),
    [{ price: 10 }, { price: 30 }],
  ],
];
