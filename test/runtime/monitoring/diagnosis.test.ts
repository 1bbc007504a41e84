import {
  type DataStream,
  json,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  type StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'keyshed';
import { expect, it } from 'vitest';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { diagnose } from '../../../src/runtime/monitoring/diagnosis/diagnose.js';
import type { TaskReport } from '../../../src/runtime/monitoring/report.js';
import { commit } from '../../support/log-records.js';
import { unique } from '../../support/unique.js';
import { Feed } from '../support/feed.js';
import { inMemory, SOON, TestJob } from '../support/jobs.js';
import { watched } from '../support/watched.js';

const BY_VALUE = WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner((time) => time);

const windowed = (times: DataStream<number>) =>
  times
    .keyBy(() => 0)
    .window(TumblingEventTimeWindows.of('1m'))
    .reduce((a) => a)
    .setParallelism(1);

/** Runs a job that windows times. Its diagnosis is taken ten seconds from now, by when a silent input counts as quiet. */
function windowJob(backend: Backend, times: (env: StreamExecutionEnvironment) => DataStream<number>) {
  const run = watched(new TestJob((env) => windowed(times(env))), backend);
  const later = async () => {
    const { reporter } = run.monitor;
    const believed = (reports: TaskReport[]) => reports.map((report) => ({ ...report, staleAt: Infinity }));
    if (!reporter) return [];
    const read = async (...args: Parameters<typeof reporter.read>) => believed(await reporter.read(...args));
    return diagnose(believed(await reporter.allReports()), read, Date.now() + 10_000);
  };
  return { ...run, later };
}

async function topicOf(backend: Backend, partitions: number) {
  const topic = unique('times');
  await backend.log.ensureTopic({ topic, partitions });
  const writer = await backend.log.openWriter(topic);
  const send = (partition: number, time: number) => commit(writer, { topic, partition }, [String(time)]);
  return { topic, send, source: kafkaSource({ topic, format: json<number>() }) };
}

it('follows a watermark across an exchange to the empty partition, until that has a record', async () => {
  const backend = inMemory();
  const { topic, send, source } = await topicOf(backend, 4);
  for (const partition of [0, 1, 2]) await send(partition, 5000);
  const { later } = windowJob(backend, (env) => env.fromSource(source, BY_VALUE).setParallelism(2));
  await expect.poll(later, SOON).toMatchObject([
    {
      cause: 'quiet',
      watermark: null,
      path: ['task window-1[0]', 'exchange window-1-0', 'task source-1[1]', `partition 3 of topic ${topic}`],
      summary:
        'Task window-1[0] has had no watermark yet. The next window or timer of window-1 fires when it reaches 1970-01-01T00:00:59.999Z.',
      remedy: expect.stringContaining('Add withIdleness'),
    },
  ]);

  await send(3, 9000);
  await send(0, 9000);
  await send(1, 9000);
  await expect
    .poll(later, SOON)
    .toMatchObject([{ watermark: 4999, reason: expect.stringContaining(`partition 2 of topic ${topic}`) }]);
});

it('says when a quiet partition will count as idle', async () => {
  const backend = inMemory();
  const { send, source } = await topicOf(backend, 2);
  await send(0, 5000);
  const { later } = windowJob(backend, (env) => env.fromSource(source, BY_VALUE.withIdleness('1h')));
  await expect.poll(later, SOON).toMatchObject([{ cause: 'quiet', remedy: expect.stringContaining('idle after 1h') }]);
});

it('does not blame an idle sender, nor advise idleness where there is only one input', async () => {
  const feed = new Feed<number>().add([{ idle: true }], 0).add([{ value: 7, timestamp: 7 }, { watermark: 5 }], 1);
  const two = windowJob(inMemory(), (env) => env.fromSource(feed.source).setParallelism(2));
  await expect.poll(async () => (await two.later())[0]?.path[2], SOON).toBe('task source-1[1]');

  const single = new Feed<number>().addValues([7]);
  const one = windowJob(inMemory(), (env) => env.fromSource(single.source).assignTimestampsAndWatermarks(BY_VALUE));
  await expect.poll(one.later, SOON).toMatchObject([{ cause: 'no-input', watermark: 6 }]);
});

it('follows the slower of two united sources, and notices that it has no watermarks', async () => {
  const [timed, bare] = [new Feed<number>().addValues([7]), new Feed<number>().addValues([8])];
  const { later } = windowJob(inMemory(), (env) =>
    env.fromSource(timed.source, BY_VALUE).union(env.fromSource(bare.source).name('bare feed')),
  );
  await expect
    .poll(later, SOON)
    .toMatchObject([{ cause: 'no-watermarks', reason: expect.stringContaining('bare feed') }]);
});

it('says that a partition with a backlog is just lagging', async () => {
  const backend = inMemory();
  const { send, source } = await topicOf(backend, 1);
  await send(0, 5000);
  const { later, monitor } = windowJob(backend, (env) => env.fromSource(source, BY_VALUE));
  await expect.poll(later, SOON).toMatchObject([{ watermark: 4999 }]);
  const [sender, receiver] = monitor.reporter!.ownReports();
  const behind = {
    ...sender!,
    inputs: [{ ...sender!.inputs[0]!, lag: 120_000, rate: 1000 }],
    outputs: sender!.outputs.map((output) => ({ ...output, hold: { ...output.hold!, behind: true } })),
  };
  expect(await diagnose([behind, receiver!], async () => [], sender!.at)).toMatchObject([
    {
      cause: 'lagging',
      reason: expect.stringContaining('about 120,000 records to go'),
      remedy: expect.stringContaining('just lagging'),
    },
  ]);
});

it("follows a keyed topic into its writer's job, and says to start a writer that is stopped", async () => {
  const backend = inMemory();
  const input = await topicOf(backend, 2);
  await input.send(0, 5000);
  const topic = unique('keyed');
  const writing = new TestJob((env) => {
    const times = env.fromSource(input.source, BY_VALUE).setParallelism(2);
    times.keyBy(() => 0).sinkTo(keyedTopicSink({ topic, partitions: 1, format: json() }));
    return times;
  });
  const writer = watched(writing, backend);
  const { later } = windowJob(backend, (env) => env.fromSource(keyedTopicSource({ topic, format: json<number>() })));
  await expect
    .poll(async () => (await later())[0]?.path.slice(3), SOON)
    .toEqual([
      `writer 1 of keyed topic ${topic}, in job '${writing.name}'`,
      `task source-1[1] of job '${writing.name}'`,
      `partition 1 of topic ${input.topic}`,
    ]);
  expect((await later())[0]!.remedy).toContain(`withIdleness('1m') to the watermark strategy in job '${writing.name}'`);

  await writer.stop();
  await expect
    .poll(later, SOON)
    .toMatchObject([{ cause: 'not-running', remedy: `Start the writer, job '${writing.name}'.` }]);

  await backend.store.dropJob(writing.name);
  await expect.poll(later, SOON).toMatchObject([{ cause: 'writer', reason: expect.stringContaining('writer 1') }]);
});

it('logs a watermark that stalls while records arrive, once', async () => {
  const feed = new Feed<number>();
  const { warnings, view, monitor } = windowJob(inMemory(), (env) => env.fromSource(feed.source, BY_VALUE));
  const fed =
    <T>(look: () => T) =>
    () => (feed.addValues([7]), look());
  await expect
    .poll(
      fed(() => warnings),
      SOON,
    )
    .toHaveLength(1);
  expect(warnings[0]).toMatch(
    /has stood for \d+s at 1970-01-01T00:00:00.006Z, although records arrive.*timestamp assigner/,
  );
  expect((await view()).diagnoses).toMatchObject([{ stalled: true, cause: 'timestamps' }]);

  const loggedAt = Date.now();
  const lastRecord = fed(() => monitor.reporter!.ownReports()[1]!.time.recordAt);
  await expect.poll(lastRecord, SOON).toBeGreaterThan(loggedAt + 500);
  expect(warnings).toHaveLength(1);

  feed.addValues([8]);
  await expect.poll(async () => (await view()).diagnoses, SOON).toMatchObject([{ stalled: false, watermark: 7 }]);
});

it('has nothing to say of a job that needs no event time', async () => {
  const feed = new Feed<number>();
  const job = new TestJob((env) =>
    env
      .fromSource(feed.source)
      .keyBy(() => 0)
      .reduce((a) => a),
  );
  const { warnings, view, monitor } = watched(job, inMemory());
  const stalled = () => (feed.addValues([1]), monitor.reporter?.ownReports()[1]?.time.stalled);
  await expect.poll(stalled, SOON).toBe(true);
  expect((await view()).diagnoses).toEqual([]);
  expect(warnings).toEqual([]);
});
