// What keyed state costs in requests and bytes.
import { expect, it } from 'vitest';
import { Feed } from '../runtime/support/feed.js';
import { inMemory, NO_CACHE, SOON, sorted } from '../runtime/support/jobs.js';
import { numbered } from '../support/log-records.js';
import { digest, listing, watching } from './store-traffic.shared.js';

it('fires the timers of more stored keys than one page holds, each once and in order of time', async () => {
  const traffic = watching(inMemory());
  const records = numbered('key', 9000).map((value, index) => ({ value, timestamp: ((index * 7) % 100) - 50 }));
  const feed = new Feed<string>().add(records);
  const job = listing(feed);
  const first = job.start(traffic);
  await expect.poll(() => traffic.writes.length, SOON).toBeGreaterThan(0);
  await first.stop();

  feed.add([{ watermark: -1 }]);
  const second = job.start(traffic, NO_CACHE);
  await job.untilOutput(traffic.log, 4500);
  expect(await job.output(traffic.log)).toHaveLength(4500);
  feed.end();
  await second.done;
  const output = await job.output(traffic.log);
  const starts = output.map(([, start]) => start);
  expect(starts).toEqual(starts.toSorted((a, b) => a - b));
  expect(sorted(output)).toEqual(
    sorted(records.map(({ value, timestamp }) => [value, Math.floor(timestamp / 10) * 10, digest([value])])),
  );
});
