import { setTimeout as sleep } from 'node:timers/promises';
import {
  json,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  StreamExecutionEnvironment,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { expect, it, vi } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { readSettings } from '../../../src/entry/settings.js';
import { unique } from '../../support/unique.js';
import { Barrier, overriding } from '../support/faults.js';
import { type Count, inMemory, SOON, TestJob } from '../support/jobs.js';
import { backfill, OpenWindows, skewedTopic, START, STEP } from './alignment.shared.js';
import { stretch, TimedTopic } from './timed-topic.js';

const patience = vi.hoisted(() => ({ millis: 60_000 }));
vi.mock('../../../src/time/alignment.js', () => ({
  get ALIGNMENT_PATIENCE() {
    return patience.millis;
  },
}));

const RECORDS = 30_000;
/** A minute of drift, the open windows, 5,000 records beyond the limit, and a batch or two. */
const SMALL = 12_000;

/** A Log on which partition 0 of the topic gives no records for a while. */
function slowToFetch(log: Log, topic: string, millis: number): Log {
  return overriding(log, {
    read(from, offset, wake) {
      const reader = log.read(from, offset, wake);
      let slow = from.topic === topic && from.partition === 0;
      void sleep(millis).then(() => ((slow = false), wake()));
      return overriding(reader, { take: () => (slow ? undefined : reader.take()) });
    },
  });
}

it.each([
  ['the partitions of one task', 1, 60_000, 0, SMALL],
  ['tasks', 2, 60_000, 0, SMALL],
  ['tasks with a drift of 15,000 records', 2, 15_000 * STEP, 15_000, 15_000 + SMALL],
  ['nothing when it is off', 2, Infinity, RECORDS, Infinity],
])('aligns %s', async (_, parallelism, maxWatermarkDrift, least, most) => {
  const { log, store } = inMemory();
  const input = await TimedTopic.create(log, 2);
  await input.send([
    ...stretch(0, START, 1, 0),
    ...stretch(0, START, RECORDS - 1, STEP),
    ...stretch(1, START, RECORDS, STEP),
  ]);
  const windows = new OpenWindows();
  const stalling = overriding(log, {
    // Partition 0 gives its first records, so that it has a watermark, and then nothing until the other has come to rest.
    read(from, offset, wake) {
      const reader = log.read(from, offset, wake);
      if (from.topic !== input.topic || from.partition !== 0) return reader;
      let stalled = true;
      void restOf(windows).then(() => ((stalled = false), wake()));
      return overriding(reader, { take: () => (stalled && reader.position > 0 ? undefined : reader.take()) });
    },
  });
  const job = new TestJob((env) => windows.count(backfill(env.setParallelism(parallelism), input.topic).keyBy(0)));
  await job.start({ log: stalling, store }, { maxWatermarkDrift }).done;
  expect(windows.counted).toBe(2 * RECORDS);
  expect(windows.most).toBeGreaterThan(least);
  expect(windows.most).toBeLessThan(most);
});

/** Resolves once the windows hold records and have stopped growing. */
async function restOf(windows: OpenWindows): Promise<void> {
  for (let [before, calm] = [0, 0]; calm < 4; before = windows.most, await sleep(50))
    calm = windows.most > 3000 && windows.most === before ? calm + 1 : 0;
}

it('aligns two topics, and waits for a task that is slow to start', async () => {
  const backend = inMemory();
  const [early, late] = [await TimedTopic.create(backend.log, 1), await TimedTopic.create(backend.log, 1)];
  await early.send(stretch(0, START, RECORDS, STEP));
  await late.send(stretch(0, START + RECORDS * STEP, RECORDS, STEP));
  const windows = new OpenWindows();
  const job = new TestJob((env) =>
    windows.count(
      backfill(env, early.topic, () => sleep(400))
        .union(backfill(env, late.topic))
        .keyBy(0),
    ),
  );
  await job.start(backend).done;
  expect(windows.counted).toBe(2 * RECORDS);
  expect(windows.most).toBeLessThan(SMALL);
});

it("aligns a keyed topic's writers, and the partitions that its reader reads", async () => {
  const { log, store } = inMemory();
  const [topic, keyed] = [await skewedTopic(log, 2 * RECORDS), unique('keyed')];
  const writer = new TestJob((env) => {
    const records = backfill(env.setParallelism(2), topic, () => sleep(400));
    // The keys p0 and p1 fall into different partitions of the keyed topic, in this order.
    const keys = records.map(([key]): Count => [key === 'p0' ? 'x' : 'a', 1]).keyBy(0, Types.STRING);
    keys.sinkTo(keyedTopicSink({ topic: keyed, partitions: 2, format: json() }));
    return records.filter(() => false);
  });
  await writer.start({ log, store }).done;
  expect((await log.offsets(keyed, 'end')).map((end) => end >= 2 * RECORDS)).toEqual([true, true]);

  const windows = new OpenWindows();
  const reader = new TestJob((env) =>
    windows.count(
      env
        .setParallelism(1)
        .fromSource(keyedTopicSource({ topic: keyed, format: json<Count>() }))
        .reinterpretAsKeyedStream(0, Types.STRING),
    ),
  );
  await reader.start({ log: slowToFetch(log, keyed, 400), store }).done;
  expect(windows.counted).toBe(4 * RECORDS);
  // 20,000 records of the partition that is ahead, and those between two marks. Unaligned, it holds all 60,000 of them.
  expect(windows.most).toBeLessThan(50_000);
});

it.each(['quiet', 'ended', 'stopped'])('reads on beside an input that is far behind but %s', async (kind) => {
  const backend = inMemory();
  const [behind, ahead] = [await TimedTopic.create(backend.log, 1), await TimedTopic.create(backend.log, 1)];
  await behind.send(stretch(0, 1000, 1, 0));
  await ahead.send(stretch(0, START, RECORDS, STEP));
  patience.millis = kind === 'stopped' ? 1000 : 60_000;
  const stopped = new Barrier();
  if (kind === 'stopped') stopped.close();
  let read = 0;
  const job = new TestJob((env) => {
    const source = kafkaSource({ topic: behind.topic, bounded: kind === 'ended', format: json<Count>() });
    const slow = env
      .fromSource(source, WatermarkStrategy.forMonotonousTimestamps())
      .map({ open: () => stopped.pass(), map: (record: Count) => record });
    const fast = backfill(env, ahead.topic).map((record) => (read++, record));
    return new OpenWindows().count(slow.union(fast).keyBy(0));
  });
  const run = job.start(backend);
  await expect.poll(() => read, { ...SOON, timeout: 30_000 }).toBe(RECORDS);
  stopped.open();
  await run.stop();
  const gaveUp = expect.stringMatching(/no longer holds its other inputs back for .* in subtask 0/);
  expect(run.warnings).toEqual(kind === 'stopped' ? [gaveUp] : []);
});

it('takes its drift from the program and from a setting', async () => {
  const given = async (drift: '5m' | 'off'): Promise<unknown> => {
    const env = StreamExecutionEnvironment.on(({ maxWatermarkDrift }) => Promise.reject(maxWatermarkDrift));
    env.setMaxWatermarkDrift(drift).fromElements(1).print();
    return env.execute().catch((submitted: unknown) => submitted);
  };
  expect([await given('5m'), await given('off')]).toEqual([300_000, Infinity]);
  const set = (maxWatermarkDrift: string) => readSettings({ maxWatermarkDrift }, 'silent').tuning.maxWatermarkDrift;
  expect([set('5m'), set('off')]).toEqual([300_000, Infinity]);
  expect(() => set('soon')).toThrow('--max-watermark-drift');
});
