import { expect, it } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { inMemory, SOON, wordCount } from '../support/jobs.js';

// Paused sources bring no further commit, so nothing else would ever release them.
it('trims an exchange after a failed attempt, although nothing more is committed', async () => {
  const { log, store } = inMemory();
  const feed = new Feed<string>().addValues(['a']);
  const job = wordCount(feed);
  let exchange = '';
  let refused = false;
  const trim: Log['trim'] = async (from, offset) => {
    const isLast = (await job.output(log)).length === 2 && offset === (await log.offsets(from.topic, 'end'))[0];
    if (!refused && isLast) {
      [refused, exchange] = [true, from.topic];
      throw new Error('Kafka is away.');
    }
    if (refused) await log.trim(from, offset);
  };
  const run = job.start({ log: overriding(log, { trim }), store });
  await job.untilOutput(log, 1);
  feed.addValues(['b']);
  await expect.poll(() => refused, SOON).toBe(true);
  await expect.poll(() => log.offsets(exchange, 'earliest'), SOON).toEqual(await log.offsets(exchange, 'end'));
  await run.stop();
});
