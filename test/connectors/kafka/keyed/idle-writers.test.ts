import { setTimeout as sleep } from 'node:timers/promises';
import {
  AsyncDataStream,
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
import { it } from 'vitest';
import { stretch, TimedTopic } from '../../../runtime/event-time/timed-topic.js';
import { type Count, inMemory, SOON, TestJob } from '../../../runtime/support/jobs.js';
import { unique } from '../../../support/unique.js';

function read(env: StreamExecutionEnvironment, { topic }: TimedTopic, idleAfter: number): DataStream<Count> {
  const strategy = WatermarkStrategy.forMonotonousTimestamps<Count>().withIdleness(idleAfter);
  return env.fromSource(kafkaSource({ topic, format: json<Count>() }), strategy);
}

function write(records: DataStream<Count>, topic: string): DataStream<Count> {
  records.keyBy(0, Types.STRING).sinkTo(keyedTopicSink({ topic, partitions: 1, format: json() }));
  return records;
}

const countsOf = (records: DataStream<Count>) => records.keyBy(0).window(TumblingEventTimeWindows.of(10)).sum(1);
const fromKeyed = (env: StreamExecutionEnvironment, topic: string) =>
  env.fromSource(keyedTopicSource({ topic, format: json<Count>() }));

it.concurrent('goes on without a writer that has woken and stays behind', async ({ expect }) => {
  const backend = inMemory();
  const [input, keyed] = [await TimedTopic.create(backend.log, 2), unique('keyed')];
  const writer = new TestJob((env) => write(read(env.setParallelism(2), input, 1000), keyed)).start(backend);
  const job = new TestJob((env) => countsOf(fromKeyed(env, keyed)));
  const reader = job.start(backend);
  await input.send([
    [1, 1],
    [0, 15],
  ]);
  await job.untilOutput(backend.log, 1);

  // Partition 1 now gets old records, too often to go idle again.
  let time = 20;
  const windowsAfterMore = async () => {
    await input.send([
      [1, 2],
      [0, (time += 10)],
    ]);
    return (await job.output(backend.log)).length;
  };
  await expect.poll(windowsAfterMore, { ...SOON, timeout: 20_000, interval: 50 }).toBeGreaterThan(8);
  await Promise.all([writer.stop(), reader.stop()]);
});

it.concurrent(
  "does not let a reader's other input pass an idle writer that restarts with a backlog",
  async ({ expect }) => {
    const backend = inMemory();
    const [first, second] = [await TimedTopic.create(backend.log, 1), await TimedTopic.create(backend.log, 2)];
    const keyed = unique('keyed');
    let lookUpMillis = 0;
    const writing = new TestJob((env) => {
      const lookUp = async (record: Count) => (await sleep(lookUpMillis), [record]);
      return write(AsyncDataStream.orderedWait(read(env, first, 20), lookUp, { timeout: '1m' }), keyed);
    });
    const job = new TestJob((env) => countsOf(fromKeyed(env, keyed).union(read(env, second, 20))));
    const [writer, reader] = [writing.start(backend), job.start(backend)];
    await first.send([[0, 1]]);
    await second.send([[1, 11]]);
    await job.untilOutput(backend.log, 1);
    await writer.stop();

    await first.send(stretch(0, 21, 2, 1));
    await second.send([[1, 45]]);
    lookUpMillis = 1500;
    const restarted = writing.start(backend);
    await expect.poll(() => job.output(backend.log), { ...SOON, timeout: 20_000 }).toContainEqual(['p0', 2]);
    expect(await reader.stop()).toMatchObject({ lateRecords: 0 });
    await restarted.stop();
  },
);
