// A mistake in the program stops the job, whatever the user chose to do with bad records.
import {
  AsyncDataStream,
  BroadcastStateDescriptor,
  EventTimeSessionWindows,
  type Format,
  json,
  kafkaSink,
  kafkaSource,
  keyedTopicSink,
  OutputTag,
  perTask,
  RichFunction,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { describe, expect, it } from 'vitest';
import { createLogger } from '../../src/base/logger.js';
import { inMemory, TestJob } from '../runtime/support/jobs.js';
import { unique } from '../support/unique.js';
import { failure, from, local, range, timed } from './support.js';

/** A name that exists only for the compiler. */
declare const undeclared: any;

const later: any = async () => 1;
const nothing: any = () => {};
const misspelt: any = () => undeclared;
const all = (): string => 'all';
const RULES = new BroadcastStateDescriptor('rules');
const windows = (s: any) => s.keyBy(all).window(TumblingEventTimeWindows.of(10));
const sessions = (s: any) => s.keyBy(all).window(EventTimeSessionWindows.withGap(5));
const keyed = (s: any, use: (context: any) => unknown) =>
  s.keyBy(all).process((_: number, context: any) => void use(context));
const besideRules = (s: any, use: (context: any) => unknown) =>
  s
    .keyBy(all)
    .connect(s.broadcast(RULES))
    .process({ processElement: (_: number, context: any) => void use(context), processBroadcastElement: nothing });
const stamping = (s: any, assigner: any) =>
  s.assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(assigner));
const calling = (s: any, call: any) => AsyncDataStream.orderedWait(s, call, { timeout: '1m' });
const counting = { createAccumulator: () => 0, add: () => 1, getResult: Number };
const asyncSchema = { '~standard': { version: 1, validate: later } } as const;

/** Each place puts a function into a job, and returns the operator whose choice covers that function's bad records. */
const PLACES: Record<string, (stream: any, fn: any) => any> = {
  map: (s, fn) => s.map(fn),
  filter: (s, fn) => s.filter(fn),
  flatMap: (s, fn) => s.flatMap(fn),
  process: (s, fn) => s.process(fn),
  coMap: (s, fn) => s.connect(s).map(all, fn),
  'a key selector': (s, fn) => s.keyBy(fn).sum(0),
  'a partitioner': (s, fn) => s.partitionCustom(fn, all).map(Number).setParallelism(2),
  'a timestamp assigner': stamping,
  reduce: (s, fn) => s.keyBy(all).reduce(fn),
  "a window's reduce": (s, fn) => windows(s).reduce(fn),
  getResult: (s, fn) => windows(s).aggregate({ ...counting, getResult: fn }),
  'a window function': (s, fn) => windows(s).apply(fn),
  'a trigger': (s, fn) => windows(s).trigger({ onElement: fn }).sum(0),
  'a window join': (s, fn) => s.join(s).where(all).equalTo(all).window(TumblingEventTimeWindows.of(10)).apply(fn),
  'an interval join': (s, fn) => s.keyBy(all).intervalJoin(s.keyBy(all)).between(0, 1).process(fn),
  onTimer: (s, fn) =>
    s.keyBy(all).process({
      processElement: (n: number, context: any) => context.timerService.registerEventTimeTimer(n),
      onTimer: fn,
    }),
};

const MISTAKES: [name: string, build: (stream: any) => any, message: string][] = [
  ...Object.entries(PLACES).flatMap(([place, put]): typeof MISTAKES => [
    [`${place} is async`, (s) => put(s, later), 'must be synchronous'],
    [`${place} has a ReferenceError`, (s) => put(s, misspelt), 'undeclared is not defined'],
  ]),
  ['an async call has a ReferenceError', (s) => calling(s, async () => misspelt()), 'undeclared is not defined'],
  ['an async call gives no array', (s) => calling(s, later), 'in an array'],
  ['an async call gives promises', (s) => calling(s, async () => [later()]), 'must be synchronous'],
  [
    'an async call uses keyed state',
    (s) =>
      calling(
        s,
        perTask((context) => async () => [context.getState('seen').value()]),
      ),
    'needs a keyed stream',
  ],
  ['a class is called without new', (s) => s.map(() => (RichFunction as any)()), "without 'new'"],
  ['reduce returns nothing', (s) => s.keyBy(all).reduce(nothing), 'returned undefined'],
  ['fold returns nothing', (s) => windows(s).fold(0, nothing), 'returned undefined'],
  ['add returns nothing', (s) => windows(s).aggregate({ ...counting, add: nothing }), 'returned undefined'],
  [
    'merge is missing',
    (s) => sessions(timed(s.flatMap((n: number) => (n === 1 ? [0, 10] : [5])))).aggregate(perTask(() => counting)),
    'needs a merge method',
  ],
  ['flatMap returns a number', (s) => s.flatMap((n: number) => n), 'return them in an array'],
  ['a window function returns an object', (s) => windows(s).apply(() => ({})), 'return them in an array'],
  ['a key is a Date', (s) => s.keyBy(() => new Date(0)).sum(0), 'no stable hash'],
  ['a timestamp is a Date', (s) => stamping(s, () => new Date(0)), 'milliseconds since 1970'],
  [
    'a record holds a promise',
    (s) =>
      s
        .map(() => ({ price: later() }))
        .keyBy(all)
        .reduce(all),
    'for it with AsyncDataStream',
  ],
  [
    'a serializer returns nothing',
    (s) =>
      s
        .map(() => new URL('a:b'))
        .returns(Types.CLASS(URL, { serialize: nothing, deserialize: nothing }))
        .keyBy(all)
        .reduce(all),
    'returned undefined',
  ],
  ['state has no key', (s) => s.process((_: number, c: any) => c.getState('seen')), 'needs a keyed stream'],
  ['a state has no name', (s) => keyed(s, (c) => c.getState({ name: 'seen' })), 'The name of a state'],
  ['a ttl is no duration', (s) => keyed(s, (c) => c.getState('seen', { ttl: 'long' })), 'The ttl of a state'],
  ['a reducing state has no function', (s) => keyed(s, (c) => c.getReducingState('sum').add(1)), 'a function'],
  ['an aggregating state has no methods', (s) => keyed(s, (c) => c.getAggregatingState('n', {})), 'the methods'],
  ['onTimer is missing', (s) => keyed(s, (c) => c.timerService.registerEventTimeTimer(1)), 'an onTimer method'],
  ["a timer's time is a Date", (s) => keyed(s, (c) => c.timerService.deleteEventTimeTimer(new Date())), "timer's time"],
  ['a side output has no tag', (s) => keyed(s, (c) => c.output('late', 1)), 'new OutputTag'],
  ['a side output gets a promise', besideOutput, 'must be synchronous'],
  ['a session uses windowState', (s) => sessions(s).process((_: string, c: any) => c.windowState), 'Use globalState'],
  ['broadcast state is changed', (s) => besideRules(s, (c) => c.getBroadcastState(RULES).clear()), 'may change'],
  ['all keys are visited', (s) => besideRules(s, (c) => c.applyToKeyedState(nothing)), 'may call applyToKeyedState'],
];

function besideOutput(stream: any): any {
  const tag = new OutputTag('aside');
  const results = keyed(stream, (context) => context.output(tag, later()));
  results.getSideOutput(tag).print();
  return results;
}

const choices = [
  ['skipped', { onBadRecord: 'skip' }, (operator: any) => operator.onBadRecord('skip')],
  ['dead letters', { deadLetterTopic: 'mistaken' }, (operator: any) => operator.deadLetterTopic('mistaken')],
] as const;

describe.each(choices)('where bad records are %s, the job stops', (_, options, choose) => {
  const stopsWith = (job: TestJob<unknown>, message: string) =>
    expect(job.start(inMemory()).done).rejects.toThrow(message);

  it.each(MISTAKES)('if %s', (_, build, message) =>
    stopsWith(new TestJob((env) => choose(build(timed(env.fromElements(1, 2))))), message),
  );

  const encoding = (encode: any): Format<unknown> => ({ ...json(), encoder: () => encode });
  const toTopic = (own: object) => (s: any) =>
    s.sinkTo(kafkaSink({ topic: 'out', format: json(), ...options, ...own }));
  it.each<[string, (stream: any) => unknown, string]>([
    ...['key', 'value', 'headers', 'timestamp'].flatMap((part): typeof MISTAKES => [
      [`a sink's ${part} is async`, toTopic({ [part]: later }), 'must be synchronous'],
      [`a sink's ${part} has a ReferenceError`, toTopic({ [part]: misspelt }), 'undeclared is not defined'],
    ]),
    ['a written value holds a promise', toTopic({ value: () => ({ price: later() }) }), 'for it with AsyncDataStream'],
    ['an encoder is async', toTopic({ format: encoding(later) }), 'must be synchronous'],
    ['an encoder has a ReferenceError', toTopic({ format: encoding(misspelt) }), 'undeclared is not defined'],
    ['an encoder returns a number', toTopic({ format: encoding(Number) }), 'a string or bytes'],
    ["a sink's schema is async", toTopic({ format: json({ schema: asyncSchema }) }), 'must be synchronous'],
    [
      "a keyed topic's encoder is async",
      (s) => s.keyBy(all).sinkTo(keyedTopicSink({ topic: 'out', partitions: 1, format: encoding(later), ...options })),
      'must be synchronous',
    ],
    ['a sink function has a ReferenceError', (s) => choose(s.addSink(misspelt)), 'undeclared is not defined'],
  ])('if %s', (_, write, message) => {
    const job = new TestJob((env) => {
      const numbers = env.fromElements(1, 2);
      write(numbers);
      return numbers;
    });
    return stopsWith(job as TestJob<any>, message);
  });

  it.each<[string, Format<unknown>, string]>([
    ['a decoder is async', { ...json(), decoder: () => later }, 'must be synchronous'],
    ['a decoder has a ReferenceError', { ...json(), decoder: () => misspelt }, 'undeclared is not defined'],
    ["a source's schema is async", json({ schema: asyncSchema }), 'must be synchronous'],
  ])('if %s', async (_, format, message) => {
    const [topic, env] = [unique('in'), local()];
    env.fromElements(1).sinkTo(kafkaSink({ topic, format: json() }));
    await env.execute();
    const records = local().fromSource(kafkaSource({ topic, format, bounded: true, ...options }));
    await expect(records.executeAndCollect()).rejects.toMatchObject(failure('FUNCTION_FAILED', message));
  });
});

describe('one odd record is still a bad record', () => {
  const orders = () => from<any>({ items: ['tea'] }, { items: 7 }, null, { items: ['jam'] });

  it('if it causes a TypeError', async () => {
    const lists = orders().map((order) => order.items.join());
    expect(await lists.onBadRecord('skip').executeAndCollect()).toEqual(['tea', 'jam']);
  });

  it('if the function passes on its field of the wrong shape', async () => {
    const items = orders().flatMap((order) => order.items);
    expect(await items.onBadRecord('skip').executeAndCollect()).toEqual(['tea', 'jam']);
    const fetched = calling(orders(), async (order: any) => order.items);
    expect(await fetched.onBadRecord('skip').executeAndCollect()).toEqual(['tea', 'jam']);
  });
});

describe('many bad records', () => {
  /** Runs a job on the numbers below 1,000, whose function fails in the calls that `isBad` picks. */
  async function errorsLogged(put: (stream: any, fn: any) => any, isBad: (call: number) => boolean) {
    const errors: string[] = [];
    const logger = { ...createLogger('silent'), error: (message: string) => void errors.push(message) };
    let calls = 0;
    const fn = (): unknown[] => (isBad(calls++) ? (null as any).prcie : []);
    const job = new TestJob((env) => put(timed(env.fromCollection(range(1000))), fn).onBadRecord('skip'));
    await job.start(inMemory(), {}, { logger }).done;
    return errors;
  }

  const places = Object.entries({
    map: PLACES.map!,
    "a session's add": (s: any, fn: any) => sessions(s).aggregate({ ...counting, add: fn, merge: all }),
    'a window function': (s: any, fn: any) => s.keyBy(Number).window(TumblingEventTimeWindows.of(10)).apply(fn),
    'an interval join': (s: any, fn: any) => s.keyBy(Number).intervalJoin(s.keyBy(Number)).between(0, 0).process(fn),
    onTimer: PLACES.onTimer!,
    'an async call': calling,
  });

  it.each(places)('in a row are logged as an error, in %s', async (_, put) => {
    expect(await errorsLogged(put, () => true)).toEqual([
      expect.stringMatching(/has skipped 100 records in a row.*probably in the job.*prcie/),
      expect.stringContaining('has skipped 1,000 records in a row'),
    ]);
  });

  it.each(places)('among good ones are not, in %s', async (_, put) => {
    expect(await errorsLogged(put, (call) => call % 50 !== 0)).toEqual([]);
  });
});
