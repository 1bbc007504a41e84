import {
  AsyncDataStream,
  type DataStream,
  EventTimeSessionWindows,
  SlidingEventTimeWindows,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'keyshed';
import { describe, expect, it } from 'vitest';
import { overriding } from '../runtime/support/faults.js';
import { Feed } from '../runtime/support/feed.js';
import { inMemory, TestJob } from '../runtime/support/jobs.js';
import { lettersIn, unless13 } from './bad-records.shared.js';
import { type Env, expectFailure, failure, from, SOON, sorted, timed } from './support.js';

/** Runs 11 to 14 through the operator with a dead-letter topic. */
async function run(build: (numbers: DataStream<number>) => any) {
  const backend = inMemory();
  const job = new TestJob((env: Env) => build(env.fromCollection([11, 12, 13, 14])).deadLetterTopic('dead'));
  const outcome = await job.start(backend).done;
  const letters = await lettersIn(backend.log, 'dead');
  expect(outcome).toMatchObject({ ended: true, deadLetters: letters.length, skippedRecords: 0 });
  return { output: sorted(await job.output(backend.log)), letters: letters.map(({ value }) => JSON.parse(value!)) };
}

const all = (numbers: DataStream<number>) => timed(numbers).keyBy(() => 'all');
const adding = (a: number, b: number): number => a + unless13(b);
const one = {
  createAccumulator: () => 0,
  add: (n: number, sum: number) => sum + n,
  merge: adding,
  getResult: unless13,
};
const pairs = TumblingEventTimeWindows.of(2);

describe('a function that throws', () => {
  it.each<[string, (numbers: DataStream<number>) => unknown, unknown[], unknown[]]>([
    ['map', (s) => s.map(unless13), [11, 12, 14], [13]],
    ['filter', (s) => s.filter((n) => unless13(n) > 11), [12, 14], [13]],
    ['flatMap', (s) => s.flatMap((n) => [unless13(n)]), [11, 12, 14], [13]],
    ['a rolling reduce', (s) => s.keyBy(() => 'all').reduce(adding), [11, 23, 37], [13]],
    ['a key selector', (s) => s.keyBy(unless13).reduce(adding), [11, 12, 14], [13]],
    ['a window reduce', (s) => all(s).window(TumblingEventTimeWindows.of(100)).reduce(adding), [37], [13]],
    ['a sliding reduce', (s) => all(s).window(SlidingEventTimeWindows.of(100, 50)).reduce(adding), [37, 37], [13, 13]],
    ['a session reduce', (s) => all(s).window(EventTimeSessionWindows.withGap(5)).reduce(adding), [37], [13]],
    ['getResult', (s) => all(s).window(TumblingEventTimeWindows.of(1)).aggregate(one), [11, 12, 14], [13]],
    [
      'a window function',
      (s) =>
        all(s)
          .window(pairs)
          .apply((_key, _window, values) => [[...values].map(unless13)]),
      [[11], [14]],
      [{ key: 'all', window: { start: 12, end: 14 }, contents: [12, 13] }],
    ],
    [
      'onTimer',
      (s) =>
        all(s).process({
          processElement: (n, context) => context.timerService.registerEventTimeTimer(n),
          onTimer: (time) => [unless13(time)],
        }),
      [11, 12, 14],
      [{ key: 'all', timer: 13 }],
    ],
    [
      'an interval join',
      (s) =>
        all(s)
          .intervalJoin(all(s))
          .between(1, 1)
          .process((left) => [unless13(left)]),
      [11, 12],
      [{ left: 13, right: 14 }],
    ],
    [
      'a timestamp assigner',
      (s) =>
        s.assignTimestampsAndWatermarks(
          WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner(unless13),
        ),
      [11, 12, 14],
      [13],
    ],
    [
      'an async call',
      (s) => AsyncDataStream.orderedWait(s, async (n) => [unless13(n)], { timeout: '1m' }),
      [11, 12, 14],
      [13],
    ],
  ])('costs only its own record in %s', async (_name, build, output, letters) => {
    expect(await run(build)).toEqual({ output, letters });
  });

  it('is skipped and counted, in a sink too', async () => {
    const numbers = from(12, 13, 14, 15);
    const stored: number[] = [];
    numbers
      .map(unless13)
      .onBadRecord('skip')
      .addSink({ invoke: async (n) => void stored.push(unless13(n - 1) + 1), flush: () => {} })
      .onBadRecord('skip');
    expect(await numbers.builder.execute('job', {}, false)).toMatchObject({ skippedRecords: 2, deadLetters: 0 });
    expect(stored).toEqual([12, 15]);
  });

  it('still stops the job from an operator further down the chain', async () => {
    await expectFailure(() => from(13).map(Number).onBadRecord('skip').map(unless13), 'FUNCTION_FAILED', 'unlucky');
  });

  it('still stops the job if it asks for its state as another kind, which is no fault of the record', async () => {
    const build = () =>
      from(1, 2)
        .keyBy(() => 'all')
        .process((n, context) => [n === 1 ? context.getState('seen').value() : context.getListState('seen').get()])
        .onBadRecord('skip');
    await expectFailure(build, 'PLAN_MISMATCH', 'Use another name');
  });

  it('is not given the place of a later record, if it is async', async () => {
    const [backend, feed] = [inMemory(), new Feed<number>().addValues([13]).addValues([14]).end()];
    const job = new TestJob((env) =>
      AsyncDataStream.orderedWait(env.fromSource(feed.source), async (n) => [unless13(n)], {
        timeout: '1m',
      }).deadLetterTopic('dead'),
    );
    await job.start(backend).done;
    const letters = await lettersIn(backend.log, 'dead');
    expect(letters.map(({ value, input }) => [value, input])).toEqual([['13', undefined]]);
  });

  it.each([
    [() => from(1).onBadRecord('skip'), 'INVALID_PLAN', 'among its options'],
    [
      () =>
        from(1)
          .map(Number)
          .onBadRecord('drop' as never),
      'INVALID_ARGUMENT',
      "'stop' or 'skip'",
    ],
    [() => from(1).map(Number).deadLetterTopic('no spaces'), 'INVALID_ARGUMENT', 'deadLetterTopic'],
    [
      () =>
        from(1)
          .map(Number)
          .deadLetterTopic(undefined as never),
      'INVALID_ARGUMENT',
      'deadLetterTopic',
    ],
  ])('refuses a senseless choice: %#', (build, code, text) => {
    expect(build).toThrow(expect.objectContaining(failure(code, text)));
  });
});

describe('a record that is too large for an exchange', () => {
  it('stops the job if the limit is too low for a message that sound records share', async () => {
    const { log, store } = inMemory();
    const limited = overriding(log, {
      ensureTopic: (spec) =>
        log.ensureTopic(
          spec.topic.includes('.exchange.')
            ? { ...spec, config: { ...spec.config, 'max.message.bytes': '50000' } }
            : spec,
        ),
    });
    const job = new TestJob((env) =>
      env
        .fromCollection([30_000, 30_000, 30_000])
        .map((length) => 'x'.repeat(length))
        .keyBy(() => 'all')
        .reduce((a) => a)
        .onBadRecord('skip'),
    );
    await expect(job.start({ log: limited, store }).done).rejects.toMatchObject(
      failure('KAFKA_REFUSED', 'max.message.bytes'),
    );
  });
});

describe('one timestamp far in the future', () => {
  const YEAR_2300 = Date.UTC(2300, 0);
  async function counts(limit: (strategy: WatermarkStrategy<number>) => WatermarkStrategy<number>) {
    const [backend, feed] = [inMemory(), new Feed<number>().addValues([1, YEAR_2300])];
    const strategy = WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner((n) => n);
    const job = new TestJob((env) =>
      env
        .fromSource(feed.source, limit(strategy))
        .map(() => 1)
        .keyBy(() => 'all')
        .window(TumblingEventTimeWindows.of(100))
        .reduce((a, b) => a + b),
    );
    const { done, warnings } = job.start(backend);
    await expect.poll(() => warnings, SOON).not.toEqual([]);
    feed.addValues([2, 3]).end();
    return { late: (await done).lateRecords, output: await job.output(backend.log), warning: warnings[0] };
  }

  it('is warned of, with the remedy, when it makes later records late', async () => {
    const warning = expect.stringMatching(/2300-01-01.*withFutureLimit/);
    expect(await counts((strategy) => strategy)).toEqual({ late: 2, output: [1, 1], warning });
  });

  it('moves no watermark under a limit, and is itself kept', async () => {
    const warning = expect.stringMatching(/2300-01-01.*more than 1h ahead/);
    const limit = (strategy: WatermarkStrategy<number>) => strategy.withFutureLimit('1h').withIdleness('1d');
    expect(await counts(limit)).toEqual({ late: 0, output: [3, 1], warning });
  });
});
