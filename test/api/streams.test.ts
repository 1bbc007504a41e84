import {
  type Collector,
  type DataStream,
  type KeyedStream,
  type SingleOutputStreamOperator,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { describe, expect, expectTypeOf, it, vi } from 'vitest';
import { Feed } from '../runtime/support/feed.js';
import { failure, sorted } from '../runtime/support/jobs.js';

const local = (): StreamExecutionEnvironment => StreamExecutionEnvironment.createLocalEnvironment();
const from = <T>(...values: T[]): SingleOutputStreamOperator<T> => local().fromCollection(values);

describe('an environment', () => {
  it('opens no source and calls no function before execute', async () => {
    const env = local();
    const { source } = new Feed<number>().addValues([1]).end();
    const prepare = vi.spyOn(source, 'prepare');
    const keep = vi.fn(() => false);
    env.fromSource(source).filter(keep).print();
    await new Promise(setImmediate);
    expect([prepare.mock.calls, keep.mock.calls]).toEqual([[], []]);

    expect(await env.execute()).toMatchObject({ ended: true, lateRecords: 0 });
    expect(keep.mock.calls).toEqual([[1]]);
  });

  it('starts each embedded run from nothing', async () => {
    const sums = from(1, 2)
      .keyBy(() => 'all')
      .reduce((a, b) => a + b);
    expect([await sums.executeAndCollect(), await sums.executeAndCollect()]).toEqual([
      [1, 3],
      [1, 3],
    ]);
  });

  it('stops a job with endless input at its signal', async () => {
    const env = local();
    const stopping = new AbortController();
    env
      .fromSource(new Feed<number>().addValues([1]).source)
      .filter(() => stopping.abort())
      .print();
    expect(await env.execute('endless', { signal: stopping.signal })).toMatchObject({ ended: false, lateRecords: 0 });
  });

  it('ends at once on empty input', async () => {
    expect(await from<number>().keyBy(String).reduce(Math.max).executeAndCollect()).toEqual([]);
  });
});

describe('operators', () => {
  it('map and filter each record, in order', async () => {
    const results = from(1, 2, 3, 4)
      .filter((n) => n % 2 === 0)
      .map((n) => `#${n}`);
    expect(await results.executeAndCollect()).toEqual(['#2', '#4']);
  });

  it.each<[string, (n: number, out: Collector<number>) => Iterable<number> | void]>([
    ['collects', (n, out) => Array<number>(n).fill(n).forEach(out.collect)],
    ['returns in an array', (n) => Array<number>(n).fill(n)],
    [
      'yields',
      function* (n) {
        for (let i = 0; i < n; i++) yield n;
      },
    ],
  ])('pass on what the function of flatMap %s', async (_, repeat) => {
    expect(await from(1, 0, 2).flatMap(repeat).executeAndCollect()).toEqual([1, 2, 2]);
  });

  it("emit a key's result after each record, and its first record as it is", async () => {
    const results = from('a1', 'b2', 'a3', 'a4')
      .keyBy((text) => text[0]!)
      .reduce((a, b) => a + b[1]);
    expect(await results.executeAndCollect()).toEqual(['a1', 'b2', 'a13', 'a134']);
  });

  it('see each record once when it is spread over tasks', async () => {
    const numbers = [...Array(5000).keys()];
    const results = local().setParallelism(3).fromCollection(numbers).map(String);
    expect(sorted(await results.executeAndCollect())).toEqual(sorted(numbers.map(String)));
  });

  it('get values through an exchange as they were', async () => {
    const values = [{ at: new Date(-5), big: 2n ** 70n, tags: new Set(['a']), none: undefined }, { zero: -0 }];
    const results = from<object>(...values).keyBy(() => 1);
    expect(await results.executeAndCollect()).toStrictEqual(values);
  });
});

describe('a function that changes its argument', () => {
  const add = (a: { n: number }, b: { n: number }) => ((a.n += b.n), a);
  const spoil = (value: { n: number }): number => [value.n, (value.n = NaN)][0]!;

  it("changes neither the caller's collection nor state", async () => {
    const input = [{ n: 1 }, { n: 2 }, { n: 3 }];
    const results = local()
      .fromCollection(input)
      .reinterpretAsKeyedStream(() => 'all')
      .reduce(add)
      .map(spoil);
    expect(await results.executeAndCollect()).toEqual([1, 3, 6]);
    expect(input).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
  });

  it('does not change what another branch sees', async () => {
    const stream = from({ n: 1 });
    stream.filter((value) => void spoil(value)).print();
    expect(await stream.executeAndCollect()).toEqual([{ n: 1 }]);
  });

  it('does not change what it has emitted before', async () => {
    const results = from(3)
      .flatMap((count, out: Collector<{ n: number }>) => {
        for (const reused = { n: 1 }; reused.n <= count; reused.n++) out.collect(reused);
      })
      .keyBy(() => 'all');
    expect(await results.executeAndCollect()).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
  });
});

describe('a failure', () => {
  it('names the job, the task, the operator and the record, and keeps its cause', async () => {
    const env = local();
    const cause = new Error('no threes');
    env
      .fromCollection([1, 2, 3])
      .map((n) => n)
      .filter((n) => {
        if (n === 3) throw cause;
      })
      .name('picky')
      .print();
    await expect(env.execute('orders')).rejects.toMatchObject({
      code: 'FUNCTION_FAILED',
      message: "Job 'orders', task source-1[0], filter-1 (picky), at element 2 of the collection: no threes",
      cause,
    });
  });

  const later = (async () => 1) as () => any;
  const windows = (stream: DataStream<number>) =>
    stream
      .assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner(Number))
      .keyBy(() => 'all')
      .window(TumblingEventTimeWindows.of(10));
  const counting = { createAccumulator: () => 0, add: (_: number, n: number) => n + 1, getResult: Number };

  it.each<[string, (stream: DataStream<number>) => DataStream<any>]>([
    ['map', (stream) => stream.map(later)],
    ['filter', (stream) => stream.filter(later)],
    ['flatMap', (stream) => stream.flatMap(later)],
    ['reduce', (stream) => stream.keyBy(() => 'all').reduce(later)],
    ['apply', (stream) => windows(stream).apply(later)],
    ['createAccumulator', (stream) => windows(stream).aggregate({ ...counting, createAccumulator: later })],
    ['add', (stream) => windows(stream).aggregate({ ...counting, add: later })],
    ['getResult', (stream) => windows(stream).aggregate({ ...counting, getResult: later })],
  ])('is what a promise from %s gets', async (_, build) => {
    await expect(build(from(1, 2)).executeAndCollect()).rejects.toMatchObject(
      failure('FUNCTION_FAILED', 'returned a promise'),
    );
  });

  it.each<[string, string, (stream: DataStream<number>) => DataStream<any>]>([
    ['INVALID_KEY', 'at element 0 of the collection: A key is null', (stream) => stream.keyBy(() => null as never)],
    [
      'UNSUPPORTED_VALUE',
      'at link is an instance of URL',
      (s) => s.map(() => ({ link: new URL('a:b') })).keyBy(String),
    ],
    ['FUNCTION_FAILED', 'returned undefined', (stream) => stream.keyBy(() => 1).reduce(() => undefined as never)],
    ['FUNCTION_FAILED', 'must pass its results to out.collect', (stream) => stream.flatMap(String)],
    ['FUNCTION_FAILED', "window-1, for key 'all'", (stream) => windows(stream).apply(() => JSON.parse(''))],
    ['INVALID_TIMESTAMP', 'assigner returned NaN', (stream) => windows(stream.map(() => NaN)).reduce(Math.max)],
  ])('has the code %s and says: %s', async (code, text, build) => {
    await expect(build(from(1, 2)).executeAndCollect()).rejects.toMatchObject(failure(code, text));
  });

  it.each<[string, () => unknown]>([
    ['The argument of map', () => from(1).map('name' as never)],
    ['The key type of keyBy', () => from(1).keyBy(String, 'STRING' as never)],
    ['The argument of sinkTo', () => from(1).sinkTo({} as never)],
    ['The argument of fromCollection', () => local().fromCollection(5 as never)],
    ['The parallelism', () => local().setParallelism(0)],
    ['The offset', () => TumblingEventTimeWindows.of('1m', '-1m')],
  ])('comes while the job is built, for a wrong argument: %s', (what, build) => {
    expect(build).toThrow(expect.objectContaining(failure('INVALID_ARGUMENT', what)));
  });
});

it('carries types through a pipeline', () => {
  const texts = from<string | null>('a').filter((text) => text !== null);
  expectTypeOf(texts).toEqualTypeOf<SingleOutputStreamOperator<string>>();
  const keyed = texts.keyBy((text) => text.length, Types.INT);
  expectTypeOf(keyed).toEqualTypeOf<KeyedStream<string, number>>();
  const results = keyed.window(TumblingEventTimeWindows.of('1s')).apply((key, _window, [first]) => [{ key, first }]);
  expectTypeOf(results.executeAndCollect).returns.resolves.toEqualTypeOf<{ key: number; first: string }[]>();
  // @ts-expect-error A string is no INT.
  texts.keyBy((text) => text, Types.INT);
  // @ts-expect-error An object has no stable hash.
  texts.keyBy((text) => ({ text }));
  expectTypeOf(texts).not.toHaveProperty('reduce');
});
