// A process that moves a job's state may freeze, be replaced, and then carry on with what it knew before.
import { expect, it } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { Barrier, overriding } from '../support/faults.js';
import { expellable } from '../support/job-commands.js';
import { failure, SOON } from '../support/jobs.js';
import { stoppedTotal } from '../support/running-total.js';

it('leaves a later generation alone when it goes on removing the old ones', async () => {
  const { log, store, feed, at, runUntil, output } = await stoppedTotal();
  const [frozen, member] = [new Barrier(), expellable(log)];
  frozen.close();
  const dropJob = (job: string) => frozen.pass().then(() => store.dropJob(job));
  const stalled = at(2).start({ log: member.log, store: overriding(store, { dropJob }) });
  await expect.poll(() => frozen.waiting, SOON).toBe(1);
  await member.expel();

  feed.addValues([4]);
  await runUntil(3, 3);
  frozen.open();
  await expect(stalled.done).rejects.toMatchObject(failure('PLAN_MISMATCH'));
  feed.addValues([8]);
  await runUntil(3, 4);
  expect(await output()).toEqual([1, 3, 7, 15]);
});

it('does not bring back a generation that another has replaced and not yet removed', async () => {
  const { log, store, feed, at, runUntil, output } = await stoppedTotal();
  feed.addValues([4]);
  await runUntil(2, 3);
  const [frozen, member] = [new Barrier(), expellable(log)];
  frozen.close();
  const ensureTopic: Log['ensureTopic'] = async (spec) => {
    if (spec.topic === at(3).journal) await frozen.pass();
    return log.ensureTopic(spec);
  };
  const stalled = at(3).start({ log: overriding(member.log, { ensureTopic }), store });
  await expect.poll(() => frozen.waiting, SOON).toBe(1);
  await member.expel();

  const keeping = {
    log: overriding(log, { deleteTopic: async () => {} }),
    store: overriding(store, { dropJob: async () => {} }),
  };
  feed.addValues([8]);
  const other = at(3).start(keeping);
  await at(3).untilOutput(log, 4);
  await other.stop();
  feed.addValues([16]).end();
  frozen.open();
  await stalled.done;
  expect(await output()).toEqual([1, 3, 7, 15, 31]);
});
