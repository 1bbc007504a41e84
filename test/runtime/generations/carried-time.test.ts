import * as k from 'keyshed';
import { expect, it } from 'vitest';
import { unique } from '../../support/unique.js';
import { Feed } from '../support/feed.js';
import { inMemory, SOON, sorted, TestJob } from '../support/jobs.js';

it.each([[[2, 1]], [[3, 2]], [[4, 3, 1]]])(
  'keeps records on time that wait before a watermark assigner, through parallelisms %j',
  async (parallelisms) => {
    const [backend, name] = [inMemory(), unique('job')];
    // Large enough to be carried in several batches.
    const records = Array.from({ length: 400 }, (_, time) => ({ time, padding: 'x'.repeat(20_000) }));
    const feed = new Feed<(typeof records)[0]>().addValues(records);
    const at = (parallelism: number) =>
      new TestJob(
        (env) =>
          env
            .fromSource(feed.source)
            .rebalance()
            .map(({ time }) => time)
            .setParallelism(parallelism)
            .slotSharingGroup('later')
            .assignTimestampsAndWatermarks(
              k.WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner((time) => time),
            )
            .timeWindowAll(100)
            .apply(({ start }, times) => [[start, times.length]]),
        name,
      );
    // Only the source has a worker, so its records stay in transit.
    for (const parallelism of parallelisms.slice(0, -1)) {
      const { polls } = feed;
      const run = at(parallelism).start(backend, { slotSharingGroups: ['default'] });
      await expect.poll(() => feed.polls, SOON).toBeGreaterThan(polls);
      await run.stop();
    }
    const last = at(parallelisms.at(-1)!);
    feed.end();
    expect(await last.start(backend).done).toMatchObject({ ended: true, lateRecords: 0 });
    expect(sorted(await last.output(backend.log))).toEqual([0, 100, 200, 300].map((start) => [start, 100]));
  },
);
