import { expect, it } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { JobNames } from '../../../src/runtime/context/names.js';
import { encodeJobRecord } from '../../../src/runtime/generations/job-log.js';
import { commit } from '../../support/log-records.js';
import { Barrier, overriding } from '../support/faults.js';
import { SOON } from '../support/jobs.js';
import { stoppedTotal } from '../support/running-total.js';

it('lets a worker go on that gave way to a move, if the move is abandoned while it leaves', async () => {
  const { log, store, feed, name, at, output } = await stoppedTotal();
  const leaving = new Barrier();
  const joinGroup: Log['joinGroup'] = (options) => {
    const member = log.joinGroup(options);
    return { ...member, leave: () => leaving.pass().then(() => member.leave()) };
  };
  feed.addValues([4]);
  const run = at(1).start({ log: overriding(log, { joinGroup }), store });
  await at(1).untilOutput(log, 3);

  const [mover, { jobLog }] = [await log.openWriter('mover'), new JobNames(name)];
  const manifest = { stages: [], exchanges: [] };
  leaving.close();
  await commit(mover, jobLog, [
    encodeJobRecord({ kind: 'preparing', fromSavepoint: false, generation: 'a', manifest }),
  ]);
  await expect.poll(() => leaving.waiting, SOON).toBe(1);
  await commit(mover, jobLog, [encodeJobRecord({ kind: 'abandoned' })]);
  feed.addValues([8]).end();
  leaving.open();
  expect((await run.done).ended).toBe(true);
  expect(await output()).toEqual([1, 3, 7, 15]);
});
