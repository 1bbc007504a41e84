import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { TestJob } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';
import { backfill, OpenWindows, skewedTopic } from './alignment.shared.js';

it('keeps a backfill small across two workers', async () => {
  const [backend, records] = [await onServers(), 100_000];
  const topic = await skewedTopic(backend.log, records);
  const windows = new OpenWindows();
  // Each source task is in a worker of its own, so each learns of the other through Redis.
  let opened = 0;
  const job = new TestJob((env) => {
    const slow = backfill(env.setParallelism(2), topic, () => sleep(opened++ === 0 ? 4000 : 1000));
    return windows.count(slow.keyBy(0));
  });
  const runs = [job.start(backend), job.start(await onServers())];
  await Promise.all(runs.map(({ done }) => done));
  expect(windows.counted).toBe(2 * records);
  expect(windows.most).toBeLessThan(40_000);
});
