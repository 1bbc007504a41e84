import { setTimeout as sleep } from 'node:timers/promises';
import { json, kafkaSource, TumblingEventTimeWindows, WatermarkStrategy } from 'keyshed';
import { expect, it, vi } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { SEEDS } from '../../support/seeds.js';
import { aroundCommits, overriding } from '../support/faults.js';
import { type Count, inMemory, SOON, TestJob } from '../support/jobs.js';
import { countsEveryRecord, SHAPES } from './idle-inputs.shared.js';
import { stretch, TimedTopic } from './timed-topic.js';

it.concurrent.for(SHAPES.flatMap((shape) => Array.from({ length: SEEDS }, (_, round) => ({ shape, seed: 2 + round }))))(
  'counts every record through $shape, however the job is disturbed while inputs are idle (seed $seed)',
  ({ shape, seed }, { expect }) => countsEveryRecord(expect, inMemory(), shape, seed),
);

function countsOf(topic: string, parallelism: number): TestJob<Count> {
  return new TestJob((env) =>
    env
      .setParallelism(parallelism)
      .fromSource(
        kafkaSource({ topic, format: json<Count>() }),
        WatermarkStrategy.forMonotonousTimestamps<Count>().withIdleness(20),
      )
      .keyBy(0)
      .window(TumblingEventTimeWindows.of(10))
      .sum(1),
  );
}

it.each([1, 2])('does not pass an idle partition whose fetches have stalled, with %i tasks', async (parallelism) => {
  const { log, store } = inMemory();
  const input = await TimedTopic.create(log, 2);
  let stalled = false;
  const read: Log['read'] = (from, ...rest) => {
    const reader = log.read(from, ...rest);
    const frozen = () => stalled && from.topic === input.topic && from.partition === 1;
    return overriding(reader, {
      take: () => (frozen() ? undefined : reader.take()),
      get caughtUp() {
        return frozen() || reader.caughtUp;
      },
    });
  };
  const job = countsOf(input.topic, parallelism);
  const run = job.start({ log: overriding(log, { read }), store });
  await input.send([...stretch(1, 1, 1, 0), ...stretch(0, 10, 1, 0)]);
  await job.untilOutput(log, 1);

  stalled = true;
  await input.send([...stretch(1, 20, 3, 1), ...stretch(0, 40, 1, 0)]);
  await sleep(300);
  stalled = false;
  await job.untilOutput(log, 3);
  expect(await run.stop()).toMatchObject({ lateRecords: 0 });
  expect(await job.output(log)).toContainEqual(['p1', 3]);
});

it('commits nothing while all inputs are idle', async () => {
  const { log, store } = inMemory();
  const input = await TimedTopic.create(log, 2);
  let commits = 0;
  const job = countsOf(input.topic, 3);
  const run = job.start({ log: aroundCommits(log, (commit) => (commits++, commit())), store });
  await input.send([...stretch(1, 1, 1, 0), ...stretch(0, 10, 1, 0)]);
  await job.untilOutput(log, 1);
  // Longer than it takes for an unanswered request to be repeated.
  await vi.waitFor(
    async () => {
      const before = commits;
      await sleep(1300);
      expect(commits).toBe(before);
    },
    { ...SOON, timeout: 15_000 },
  );
  await run.stop();
});

it('waits for a source function that was idle before a restart and is slow to come back', async () => {
  const backend = inMemory();
  let restarted = false;
  const job = new TestJob<Count>((env) =>
    env
      .setParallelism(2)
      .addSource<Count>({
        parallel: true,
        async *run({ subtaskIndex, signal }) {
          // Subtask 1 is behind the watermark when it goes idle, so that its waking alone does not hold time back.
          const times = restarted ? [[60], [30, 70]] : [[1, 15], []];
          if (restarted && subtaskIndex === 1) await sleep(300);
          for (const timestamp of times[subtaskIndex]!) {
            yield { value: [`at ${timestamp}`, 1], timestamp };
            yield { watermark: timestamp - 1 };
          }
          yield { idle: true };
          await sleep(60_000, undefined, { signal }).catch(() => {});
        },
      })
      .keyBy(0)
      .window(TumblingEventTimeWindows.of(10))
      .sum(1),
  );
  const first = job.start(backend);
  await job.untilOutput(backend.log, 1);
  await first.stop();

  restarted = true;
  const second = job.start(backend);
  await job.untilOutput(backend.log, 4);
  expect(await second.stop()).toMatchObject({ lateRecords: 0 });
  expect(await job.output(backend.log)).toContainEqual(['at 30', 1]);
});
