import {
  BroadcastStateDescriptor,
  type DataStream,
  OutputTag,
  TimeCharacteristic,
  type WatermarkGenerator,
  WatermarkStrategy,
} from 'keyshed';
import { collectEvents, scriptSource, type StreamEvent } from 'keyshed/testing';
import { describe, expect, it } from 'vitest';
import { expectFailure, gate, local, script, sorted, timed } from './support.js';

const records = <T>(events: StreamEvent<T>[]): string[] =>
  events.flatMap((event) => ('value' in event ? `${event.value} at ${event.timestamp}` : []));
const brief = <T>(events: StreamEvent<T>[]): string =>
  events.map((event) => ('value' in event ? event.value : `W${event.watermark}`)).join(' ');
const values = <T>(...list: T[]) => list.map((value) => ({ value }));

describe.each([1, 3])('timeWindow at parallelism %i', (parallelism) => {
  const sums = async (stream: DataStream<number>, size: number, slide?: number) =>
    records(
      await collectEvents(
        stream
          .keyBy(() => 'all')
          .timeWindow(size, slide)
          .sum(0),
      ),
    );
  const ticking = (time: TimeCharacteristic) =>
    script(
      local(parallelism).setStreamTimeCharacteristic(time),
      { processingTime: 100 },
      { value: 1, timestamp: 5000 },
      { processingTime: 999 },
      { value: 2, timestamp: 6000 },
      { processingTime: 1000 },
      { value: 4, timestamp: 6001 },
    );

  it('tumbles in event time unless told otherwise, and slides with a second argument', async () => {
    const numbers = timed(local(parallelism).fromElements(1, 6, 12));
    expect(await sums(numbers, 10)).toEqual(['7 at 9', '12 at 19']);
    expect(await sums(numbers, 10, 5)).toEqual(['1 at 4', '7 at 9', '18 at 14', '12 at 19']);
  });

  it("follows the records' timestamps in event time", async () => {
    expect(await sums(ticking(TimeCharacteristic.EventTime), 1000)).toEqual(['1 at 5999', '6 at 6999']);
  });

  it('follows the clock in processing time, where the end of input fires nothing', async () => {
    expect(await sums(ticking(TimeCharacteristic.ProcessingTime), 1000)).toEqual(['3 at 999']);
  });

  it('follows the time of arrival in ingestion time, where the end of input fires all', async () => {
    expect(await sums(ticking(TimeCharacteristic.IngestionTime), 1000)).toEqual(['3 at 999', '4 at 1999']);
  });
});

it('moves ingestion time with the clock while no record comes', async () => {
  const env = local().setStreamTimeCharacteristic('IngestionTime');
  const events = await collectEvents(script(env, { value: 'a' }, { watermark: 9999 }, { processingTime: 1000 }));
  expect(records(events)).toEqual(['a at 0']);
  expect(events.slice(-2)).toEqual([{ watermark: 999 }, { watermark: Infinity }]);
});

describe('watermarks', () => {
  const assigned = async (strategy: WatermarkStrategy<number>, ...numbers: number[]) => {
    const stream = script(local(), { watermark: 1000 }, ...values(...numbers));
    return brief(await collectEvents(stream.assignTimestampsAndWatermarks(strategy.withTimestampAssigner((n) => n))));
  };

  it('trail the newest record by the bound and one, never fall, and replace those before', async () => {
    expect(await assigned(WatermarkStrategy.forBoundedOutOfOrderness(5), 10, 7, 20)).toBe('10 W4 7 20 W14 WInfinity');
    expect(await assigned(WatermarkStrategy.forMonotonousTimestamps(), 10, 10, 11)).toBe('10 W9 10 11 W10 WInfinity');
    expect(await assigned(WatermarkStrategy.noWatermarks(), 10)).toBe('10 WInfinity');
  });

  it("of one's own generator follow the record that causes them, and only rise", async () => {
    const atTens = (): WatermarkGenerator<number> => ({
      onEvent: (n, timestamp, output) => void (n % 10 === 0 && output.emitWatermark(timestamp)),
      onPeriodicEmit() {},
    });
    expect(await assigned(WatermarkStrategy.forGenerator(atTens), 3, 20, 10, 30)).toBe('3 20 W20 10 30 W30 WInfinity');
  });

  it("use the source's timestamps unless an assigner changes them", async () => {
    const source = scriptSource([{ value: 'a', timestamp: 10 }]);
    const kept = WatermarkStrategy.forMonotonousTimestamps<string>();
    const moved = kept.withTimestampAssigner((_, before) => before! + 5);
    expect(brief(await collectEvents(local(2).fromSource(source, kept)))).toBe('a W9 WInfinity');
    expect(records(await collectEvents(local(2).fromSource(source, moved)))).toEqual(['a at 15']);
  });

  it.each([
    ['stop waiting for an input that has been quiet for longer than its timeout', 101, 'W50 end'],
    ['wait for it until then', 100, 'end'],
  ])('%s', async (_, processingTime, expected) => {
    const env = local();
    const done = gate();
    const strategy = WatermarkStrategy.forMonotonousTimestamps<string>().withIdleness(100);
    const quiet = env.addSource<string>(
      {
        async *run() {
          await done.opened;
          yield* [];
        },
      },
      strategy,
    );
    const busy = script(env, { watermark: 50 }, { processingTime }, { value: 'end', timestamp: 60 });
    const both = busy.union(quiet).map((text) => (done.open(), text));
    expect(brief(await collectEvents(both)).split(/(?<=end)/)[0]).toBe(expected);
  });
});

describe.each([1, 3])('late records at parallelism %i', (parallelism) => {
  it.each([
    ['are dropped', false, false],
    ['have a side output that nothing reads', true, false],
    ['are read from a side output', true, true],
  ])('are counted when they %s', async (_, tagged, read) => {
    const [env, late, got] = [local(parallelism), new OutputTag<string>('late'), [] as string[]];
    const steps = ['a', 'b', 'c'].map((value) => ({ value, timestamp: value === 'c' ? 10 : 9 }));
    const windows = script(env, { watermark: 9 }, ...steps)
      .keyBy(0)
      .timeWindow(10);
    const results = (tagged ? windows.sideOutputLateData(late) : windows).max(0);
    (read ? results.getSideOutput(late) : results).addSink((text) => got.push(text));
    expect(await env.execute()).toMatchObject({ ended: true, lateRecords: 2 });
    expect(sorted(got)).toEqual(read ? ['a', 'b'] : ['c']);
  });
});

describe('a stream in event time that is connected to rules with no timestamps', () => {
  const RULES = new BroadcastStateDescriptor('rules');
  const nothing = (): void => {};
  const pass = (n: number): number[] => [n];

  it.each<[string, (numbers: DataStream<number>, rules: DataStream<string>) => DataStream<number>]>([
    [
      'broadcast',
      (numbers, rules) =>
        numbers.connect(rules.broadcast(RULES)).process({ processElement: pass, processBroadcastElement: nothing }),
    ],
    ['the first input', (numbers, rules) => rules.connect(numbers).flatMap<number>(nothing, pass)],
  ])('can still be cut into windows, with the rules as %s', async (_, connect) => {
    const env = local(2);
    const numbers = connect(timed(env.fromElements(1, 2, 11)), env.fromElements('rule'));
    expect(await numbers.timeWindowAll(10).sum(0).executeAndCollect()).toEqual([3, 11]);
  });

  it('fails at a result of the rules, which has no timestamp', async () => {
    const env = local();
    const both = timed(env.fromElements(1)).connect(env.fromElements(2)).map(Number, Number);
    await expectFailure(() => both.timeWindowAll(10).sum(0), 'INVALID_TIMESTAMP', 'Call assignTimestampsAndWatermarks');
  });
});

it.each<[string, string, (env: any) => unknown]>([
  ['INVALID_ARGUMENT', 'EventTime or IngestionTime or ProcessingTime', (env) => env.setStreamTimeCharacteristic('x')],
  ['INVALID_ARGUMENT', 'The watermark strategy', (env) => env.fromElements(1).assignTimestampsAndWatermarks(Number)],
  ['INVALID_ARGUMENT', 'at least 0 ms', () => WatermarkStrategy.forBoundedOutOfOrderness('-1s')],
  ['INVALID_TIMESTAMP', 'milliseconds since 1970, as a number', (env) => timed(env.fromElements(new Date(0)))],
])('answers untyped JavaScript with %s: %s', (code, text, build) => expectFailure(() => build(local()), code, text));
