import { setTimeout as sleep } from 'node:timers/promises';
import {
  type DataStream,
  json,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  type StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import type { ExpectStatic } from 'vitest';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { Random } from '../../conformance/random.js';
import { unique } from '../../support/unique.js';
import { aroundCommits } from '../support/faults.js';
import { type Count, type Run, SOON, TestJob } from '../support/jobs.js';
import { type Stamped, stretch, TimedTopic } from './timed-topic.js';

const PARTITIONS = 4;
const WINDOW = 10;
const START = 1_700_000_000_000;

export const SHAPES = ['one exchange', 'two exchanges', 'two sources', 'a keyed topic'] as const;

/**
 * Runs a job through seeded stops, slow starts, rescales, takeovers and slow commits, while its partitions go idle and
 * return. Records are produced in the order of their timestamps, so a job that was never disturbed would count them all.
 */
export async function countsEveryRecord(
  expect: ExpectStatic,
  servers: Backend,
  shape: (typeof SHAPES)[number],
  seed: number,
): Promise<void> {
  const random = new Random(`${shape} ${seed}`);
  const slowCommits = aroundCommits(servers.log, async (commit) => (await sleep(random.pick([0, 1, 8, 27])), commit()));
  const backend = { ...servers, log: slowCommits };
  const topics = await Promise.all(
    Array.from({ length: shape === 'two sources' ? 2 : 1 }, () => TimedTopic.create(servers.log, PARTITIONS)),
  );
  const keyedTopic = unique('keyed');
  let parallelism = 2;

  const read = (env: StreamExecutionEnvironment): DataStream<Count> => {
    env.setParallelism(parallelism);
    const strategy = WatermarkStrategy.forMonotonousTimestamps<Count>().withIdleness(20);
    const [first, ...others] = topics.map(({ topic }) =>
      env
        .fromSource(kafkaSource({ topic, format: json<Count>() }), strategy)
        .map({ open: () => sleep(random.pick([0, 60, 120])), map: (record: Count) => record }),
    );
    const all = others.length > 0 ? first!.union(...others) : first!;
    return shape === 'two exchanges' ? all.rebalance().map((record) => record) : all;
  };
  const windows = TumblingEventTimeWindows.of(WINDOW);
  const disturbed = new TestJob<Count>((env) => {
    const records = read(env);
    if (shape !== 'a keyed topic') return records.keyBy(0, Types.STRING).window(windows).sum(1);
    records.keyBy(0, Types.STRING).sinkTo(keyedTopicSink({ topic: keyedTopic, partitions: 2, format: json() }));
    return records;
  });
  const reader = new TestJob<Count>((env) =>
    env
      .fromSource(keyedTopicSource({ topic: keyedTopic, format: json<Count>() }))
      .reinterpretAsKeyedStream(0, Types.STRING)
      .window(windows)
      .sum(1),
  );
  const counting = shape === 'a keyed topic' ? reader : disturbed;

  let now = START;
  let produced = 0;
  const produce = async (count: number): Promise<void> => {
    const records: Stamped[] = stretch(random.int(0, PARTITIONS - 1), now, count, 3);
    now += count * 3;
    produced += count;
    await random.pick(topics).send(records);
  };
  const untilAllCounted = async (): Promise<void> => {
    // This record closes all windows but its own, which the next call closes.
    now += 2 * WINDOW;
    await produce(1);
    const counted = async () => (await counting.output(servers.log)).reduce((sum, [, count]) => sum + count, 0);
    await expect.poll(counted, { ...SOON, timeout: 30_000, interval: 50 }).toBe(produced - 1);
  };

  const workers: Run[] = [disturbed.start(backend)];
  const readers = counting === reader ? [reader.start(backend)] : [];
  const stopAll = (runs: Run[]) => Promise.all(runs.splice(0).map((run) => run.stop()));
  try {
    await produce(5);
    await untilAllCounted();
    for (let round = 0; round < 6; round++) {
      const fault = (seed + round) % 4;
      if (fault <= 1) await stopAll(workers);
      if (fault === 1) parallelism = random.pick([1, 3, 5]);
      // One worker joins or leaves while the other goes on.
      if (fault === 2 && workers.length === 1) workers.push(disturbed.start(backend));
      else if (fault === 2) await workers.shift()!.stop();
      if (fault === 3 && readers.length > 0) await stopAll(readers);
      for (let runs = random.int(2, 5); runs > 0; runs--) await produce(random.int(1, 12));
      if (workers.length === 0) workers.push(disturbed.start(backend));
      if (counting === reader && readers.length === 0) readers.push(reader.start(backend));
      // The next fault finds all inputs idle, and their receivers knowing it.
      await (counting === reader && round % 3 < 2 ? sleep(300) : untilAllCounted());
    }
  } finally {
    await Promise.all([stopAll(workers), stopAll(readers)]);
  }
}
