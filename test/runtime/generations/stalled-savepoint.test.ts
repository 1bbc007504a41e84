import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { Barrier, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { command, expellable } from '../support/job-commands.js';
import { failure, inMemory, SOON, TestJob } from '../support/jobs.js';

it.each([
  ['still holds', { trim: async () => {} }],
  ['no longer holds', {}],
])('writes no savepoint if workers went on while it stalled, and the exchange %s their records', async (_, faults) => {
  const folder = await mkdtemp(join(tmpdir(), 'keyshed-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const { log, store } = inMemory();
  const feed = new Feed<number>().addValues([1]);
  const job = new TestJob((env) =>
    env
      .fromSource(feed.source)
      .rebalance()
      .map((n) => n),
  );
  const run = job.start({ log: overriding<Log>(log, faults), store });
  await job.untilOutput(log, 1);

  const [frozen, member] = [new Barrier(), expellable(log)];
  frozen.close();
  const offsets: Log['offsets'] = async (topic, at) => {
    if (topic.includes('.exchange.')) await frozen.pass();
    return log.offsets(topic, at);
  };
  const saved = command({ log: overriding(member.log, { offsets }), store }, job.name, (commands) =>
    commands.savepoint(join(folder, 'savepoint')),
  );
  await expect.poll(() => frozen.waiting, SOON).toBe(1);
  await member.expel();
  feed.addValues([2]);
  await job.untilOutput(log, 2);
  await run.stop();
  frozen.open();
  await expect(saved).rejects.toMatchObject(failure('JOB_RUNNING', 'Try again'));
  expect(await readdir(folder)).toEqual([]);
});
