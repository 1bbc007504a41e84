// What the status says of watermarks that are idle, follow the clock, have the wrong unit, or wait for other tasks.
import * as k from 'keyshed';
import { describe, expect, it } from 'vitest';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { diagnose } from '../../../src/runtime/monitoring/diagnosis/diagnose.js';
import type { TaskReport } from '../../../src/runtime/monitoring/report.js';
import { metricsOf } from '../../../src/service/http/metrics.js';
import { unique } from '../../support/unique.js';
import { START, STEP } from '../event-time/alignment.shared.js';
import { stretch, TimedTopic } from '../event-time/timed-topic.js';
import { aroundCommits, Barrier, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { type Count, inMemory, SOON, TestJob } from '../support/jobs.js';
import { watched } from '../support/watched.js';

const MONOTONOUS = k.WatermarkStrategy.forMonotonousTimestamps<any>();
const WAIT = { ...SOON, timeout: 20_000 };

const windowed = (records: k.DataStream<any>) =>
  records
    .keyBy(() => 0)
    .window(k.TumblingEventTimeWindows.of('1d'))
    .reduce((a) => a)
    .setParallelism(1);

const sourceOf = ({ topic }: TimedTopic) => k.kafkaSource({ topic, format: k.json<Count>() });

/** Runs a job. `later` diagnoses it as if 30 seconds had passed without a change, and `edit` changes its reports. */
function run(backend: Backend, build: (env: k.StreamExecutionEnvironment) => k.DataStream<any>) {
  const job = new TestJob(build);
  const running = watched(job, backend);
  const reports = () => running.monitor.reporter?.ownReports() ?? [];
  const later = async (edit = (report: TaskReport) => report) => {
    const believed = (all: TaskReport[]) => all.map((report) => edit({ ...report, staleAt: Infinity }));
    const read: Parameters<typeof diagnose>[1] = async (ref) => believed(await running.monitor.reporter!.read(ref));
    return diagnose(believed(reports()), read, Date.now() + 30_000);
  };
  return { ...running, name: job.name, reports, later };
}

it('shows the watermark that a task has reached when both of its inputs are idle', async () => {
  const [early, late] = [Date.parse('2025-03-01T01:30:00Z'), Date.parse('2025-03-01T09:30:00Z')];
  const feeds = [early, late].map((timestamp) => new Feed<number>().add([{ value: 1, timestamp }]));
  const { view, reports, name } = run(inMemory(), (env) => {
    const [first, second] = feeds.map(({ source }) => env.fromSource(source, MONOTONOUS.withIdleness(1)));
    return windowed(first!.union(second!));
  });
  const watermarks = async () => (await view()).tasks.map(({ watermark }) => watermark);
  await expect.poll(watermarks, WAIT).toEqual([early - 1, late - 1, late - 1]);
  await expect
    .poll(view, WAIT)
    .toMatchObject({ totals: { watermark: late - 1 }, diagnoses: [{ cause: 'no-input', watermark: late - 1 }] });
  const { body } = await metricsOf([{ process: 0, usage: undefined, jobs: [{ name, tasks: reports() }] }] as never);
  expect(body).toContain(
    `keyshed_watermark_seconds{job_name="${name}",stage="window-1",subtask="0"} ${(late - 1) / 1000}`,
  );
});

describe('a watermark that moves without records', () => {
  const byClock = k.WatermarkStrategy.forGenerator<Count>(() => ({
    onEvent(): void {},
    onPeriodicEmit: (output) => output.emitWatermark(Date.now() - 1000),
  }));

  it('raises no alarm, whatever makes it follow the clock', async () => {
    const backend = inMemory();
    const topic = await TimedTopic.create(backend.log, 2);
    await topic.send([[0, Date.now()]]);
    const jobs = [
      run(backend, (env) => windowed(env.fromSource(sourceOf(topic), byClock))),
      run(backend, (env) => windowed(env.fromSource(sourceOf(topic), byClock.withIdleness(1)))),
      run(backend, (env) => windowed(env.setStreamTimeCharacteristic('IngestionTime').fromSource(sourceOf(topic)))),
    ];
    for (const { view, later } of jobs) {
      await expect
        .poll(async () => (await view()).diagnoses, WAIT)
        .toMatchObject([
          { cause: 'flowing', stalled: false, reason: expect.stringMatching(/no record for ([3-9]|\d\d)s.*clock/) },
        ]);
      // The same reports are a reason for alarm once the watermark has stopped.
      expect((await later())[0]!.cause).toMatch(/quiet|no-input/);
    }
  });
});

it.each([1, 2])('says seconds, and does not advise idleness, with %i source tasks', async (parallelism) => {
  const backend = inMemory();
  const topic = await TimedTopic.create(backend.log, 2);
  await topic.send([[0, START / 1000]]);
  const { later } = run(backend, (env) =>
    windowed(env.fromSource(sourceOf(topic), MONOTONOUS).setParallelism(parallelism)),
  );
  await expect.poll(later, WAIT).toMatchObject([
    {
      cause: 'time-unit',
      reason: expect.stringContaining('look like seconds'),
      remedy: 'Multiply the timestamps by 1,000 in withTimestampAssigner.',
    },
  ]);
});

describe('an idle input that has stopped', () => {
  type Shape = (env: k.StreamExecutionEnvironment, topics: TimedTopic[]) => k.DataStream<any>;
  const read = (env: k.StreamExecutionEnvironment, topic: TimedTopic) =>
    env.fromSource(sourceOf(topic), MONOTONOUS.withIdleness(100));

  it.each<[string, Shape, task: string]>([
    ['a sender of the same exchange', (env, [topic]) => read(env, topic!).setParallelism(2), 'source-1[1]'],
    ['the other input of a union', (env, [a, b]) => read(env, a!).union(read(env, b!)), 'source-2[0]'],
    [
      'two exchanges away',
      (env, [a, b]) =>
        read(env, a!).union(
          read(env, b!)
            .rebalance()
            .map((record) => record),
        ),
      'source-2[0]',
    ],
  ])('is named if it is %s, and is not blamed while it runs', async (_, shape, task) => {
    const { log, store } = inMemory();
    const topics = [await TimedTopic.create(log, 2), await TimedTopic.create(log, 1)];
    const barrier = new Barrier();
    const stopping = new Set<number>();
    const held = aroundCommits(
      log,
      async (commit, number) => (stopping.has(number) && (await barrier.pass()), commit()),
    );
    const { later, reports, view } = run({ log: held, store }, (env) => windowed(shape(env, topics)));
    const watermark = () => reports().at(-1)?.time.hold?.watermark;
    await topics[0]!.send([[0, START]]);
    await expect.poll(watermark, WAIT).toBe(START - 1);
    await expect.poll(later, WAIT).toMatchObject([{ cause: 'no-input' }]);

    // The task's commits hang, so its receivers hear no more of it, as if its worker had died.
    const number = reports().find(({ stage, subtask }) => `${stage}[${subtask}]` === task)!.task;
    stopping.add(number + 1);
    barrier.close();
    try {
      await topics[0]!.send([[0, START + 1000]]);
      await expect.poll(async () => (await view()).tasks[0]!.watermark, WAIT).toBe(START + 999);
      const dead = (report: TaskReport) => (report.task === number ? { ...report, staleAt: 0 } : report);
      await expect.poll(() => barrier.waiting, WAIT).toBe(1);
      await expect
        .poll(() => later(dead), WAIT)
        .toMatchObject([
          {
            cause: 'not-running',
            watermark: START - 1,
            reason: expect.stringContaining(`It waits for task ${task}, which has not been heard of`),
            remedy: 'Start a worker for the job.',
          },
        ]);
    } finally {
      barrier.open();
    }
    await expect.poll(watermark, WAIT).toBe(START + 999);
  });

  it('is named if it writes a keyed topic, whether or not the other writer is idle', async () => {
    const backend = inMemory();
    const topic = unique('keyed');
    const [busy, idle] = [await TimedTopic.create(backend.log, 1), await TimedTopic.create(backend.log, 1)];
    const writer = (input: TimedTopic, strategy: k.WatermarkStrategy<Count>) =>
      run(backend, (env) => {
        const records = env.fromSource(sourceOf(input), strategy);
        records.keyBy(0).sinkTo(k.keyedTopicSink({ topic, partitions: 1, format: k.json() }));
        return records;
      });
    await busy.send([[0, START]]);
    const stopping = writer(idle, MONOTONOUS.withIdleness(1));
    await expect.poll(() => stopping.reports()[0]?.time.hold?.idle, WAIT).toBe(true);
    writer(busy, MONOTONOUS.withIdleness(500));
    const { later } = run(backend, (env) => windowed(env.fromSource(k.keyedTopicSource({ topic, format: k.json() }))));
    await expect
      .poll(later, WAIT)
      .toMatchObject([{ watermark: START - 1, cause: expect.stringMatching(/quiet|no-input/) }]);

    await stopping.stop();
    await busy.send([[0, START + 1000]]);
    const named = {
      cause: 'not-running',
      watermark: START - 1,
      reason: expect.stringMatching(`task source-1\\[0\\] of job '${stopping.name}', which is stopped. An idle input`),
      remedy: `Start the writer, job '${stopping.name}'.`,
    };
    await expect.poll(later, WAIT).toMatchObject([named]);

    await backend.store.dropJob(stopping.name);
    const aMinuteOn = (report: TaskReport) => ({ ...report, at: report.at + 60_000 });
    expect(await later(aMinuteOn)).toMatchObject([{ cause: 'writer', remedy: expect.stringContaining(stopping.name) }]);
  });

  it('is named if it feeds a watermark strategy behind an exchange', async () => {
    const feed = new Feed<number>().add([{ value: 1, timestamp: 7 }]);
    const { later } = run(inMemory(), (env) =>
      windowed(env.fromSource(feed.source).rebalance().assignTimestampsAndWatermarks(MONOTONOUS.withIdleness(1))),
    );
    await expect.poll(later, WAIT).toMatchObject([{ cause: 'no-input', watermark: 6 }]);
    expect(await later((report) => (report.task === 0 ? { ...report, state: 'stopped' } : report))).toMatchObject([
      { cause: 'not-running', reason: expect.stringContaining('task source-1[0], which is stopped') },
    ]);
  });
});

it('blames the input that is behind, and calls the one that alignment has paused neither slow nor quiet', async () => {
  const { log, store } = inMemory();
  const [slow, ahead] = [await TimedTopic.create(log, 1), await TimedTopic.create(log, 1)];
  await slow.send(stretch(0, START, 1000, STEP));
  await ahead.send(stretch(0, START + 3_600_000, 20_000, STEP));
  const stalling = overriding(log, {
    read(from, offset, wake) {
      const reader = log.read(from, offset, wake);
      return from.topic === slow.topic ? overriding(reader, { take: () => undefined, caughtUp: false }) : reader;
    },
  });
  const { later } = run({ log: stalling, store }, (env) => {
    const [first, second] = [slow, ahead].map((topic) => env.fromSource(sourceOf(topic), MONOTONOUS));
    windowed(second!).addSink(() => {});
    return windowed(first!.union(second!));
  });
  const causes = async () => Object.fromEntries((await later()).map(({ cause, path }) => [path.at(-1), cause]));
  await expect
    .poll(causes, WAIT)
    .toEqual({ [`partition 0 of topic ${slow.topic}`]: 'lagging', [`partition 0 of topic ${ahead.topic}`]: 'paused' });
});
