import { AsyncDataStream } from 'keyshed';
import { expect, it } from 'vitest';
import { SOON, TestJob } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';

it('pauses a source while the receiver of its exchange is stuck, and lets it go on afterwards', async () => {
  const backend = await onServers();
  const records = 60_000;
  let [read, looks] = [0, 0];
  const offsets = backend.log.offsets.bind(backend.log);
  backend.log.offsets = (topic, at) => (topic.includes('.exchange.') && looks++, offsets(topic, at));
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  // About sixteen records fill a message, so all of them would make nearly 4,000.
  const job = new TestJob((env) => {
    const large = env.fromSequence(1, records).map((n) => (read++, { n, padding: 'x'.repeat(4096) }));
    return AsyncDataStream.orderedWait(large.rebalance(), ({ n }) => released.then(() => (n % 10_000 ? [] : [n])), {
      timeout: '5m',
      capacity: 1000,
    });
  });
  const run = job.start(backend, { exchangeMessages: 256 });

  // Paused means that the worker keeps looking at the exchange, and reads nothing.
  let before = { read: -1, looks };
  await expect
    .poll(() => {
      if (read !== before.read) before = { read, looks };
      return looks - before.looks;
    }, SOON)
    .toBeGreaterThan(10);
  expect(read).toBeGreaterThan(256 * 16);
  expect(read).toBeLessThan(records / 2);

  release();
  await run.done;
  await expect.poll(() => job.output(backend.log), SOON).toEqual([10_000, 20_000, 30_000, 40_000, 50_000, 60_000]);
});
