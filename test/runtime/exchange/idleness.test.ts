import { TumblingEventTimeWindows } from 'keyshed';
import { expect, it } from 'vitest';
import { Feed } from '../support/feed.js';
import { inMemory, SOON, sorted, TestJob } from '../support/jobs.js';

/** Two tasks read the feed and send to one, which lists the timestamps of each 10 ms. */
function windowsOf(feed: Feed<number>, received: number[] = []): TestJob<number[]> {
  return new TestJob((env) =>
    env
      .fromSource(feed.source)
      .setParallelism(2)
      .keyBy(() => 'all')
      .window(TumblingEventTimeWindows.of(10))
      .aggregate({
        createAccumulator: (): number[] => [],
        add: (time, times) => (received.push(time), [...times, time]),
        getResult: sorted<number>,
      })
      .setParallelism(1),
  );
}

const at = (timestamp: number) => ({ value: timestamp, timestamp });

it('fires windows without an idle sender, also after a restart', async () => {
  const backend = inMemory();
  const feed = new Feed<number>().add([at(1), { watermark: 9 }], 0).add([{ idle: true }], 1);
  const job = windowsOf(feed);
  const first = job.start(backend);
  await job.untilOutput(backend.log, 1);
  await first.stop();

  feed.add([at(11), { watermark: 19 }], 0).add([{ idle: true }], 1);
  const second = job.start(backend);
  await job.untilOutput(backend.log, 2);
  await second.stop();
  expect(await job.output(backend.log)).toEqual([[1], [11]]);
});

it('waits again for a sender that was idle before a restart and is active after it', async () => {
  const backend = inMemory();
  const feed = new Feed<number>().add([at(1), { watermark: 9 }], 0).add([{ idle: true }], 1);
  const received: number[] = [];
  const job = windowsOf(feed, received);
  const first = job.start(backend);
  await job.untilOutput(backend.log, 1);
  await first.stop();

  // A restarted source starts out active, so it has no change to report.
  feed.add([at(11), { watermark: 10 }], 1);
  const second = job.start(backend);
  await expect.poll(() => received, SOON).toContain(11);
  feed.add([at(21), { watermark: 99 }], 0);
  await expect.poll(() => received, SOON).toContain(21);
  feed.add([at(12)], 1).end();

  expect(await second.done).toMatchObject({ lateRecords: 0 });
  expect(await job.output(backend.log)).toEqual([[1], [11, 12], [21]]);
});
