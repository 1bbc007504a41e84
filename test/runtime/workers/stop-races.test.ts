import { expect, it } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { Barrier, overriding } from '../support/faults.js';
import { command } from '../support/job-commands.js';
import { SOON } from '../support/jobs.js';
import { stoppedTotal } from '../support/running-total.js';

it('stops a worker that joins while the others are leaving', async () => {
  const { backend, log, store, feed, name, at } = await stoppedTotal();
  const leaving = new Barrier();
  leaving.close();
  let joins = 0;
  const joinGroup: Log['joinGroup'] = (options) => {
    const member = log.joinGroup(options);
    return joins++ > 0 ? member : { ...member, leave: () => leaving.pass().then(() => member.leave()) };
  };
  const watched = { log: overriding(log, { joinGroup }), store };
  feed.addValues([4]);
  const first = at(1).start(watched);
  await at(1).untilOutput(log, 3);
  const stopped = command(backend, name, (job) => job.stop(false));
  await expect.poll(() => leaving.waiting, SOON).toBe(1);
  const late = at(1).start(watched);
  await expect.poll(() => joins, SOON).toBe(2);
  leaving.open();
  expect(await stopped).toBe(1);
  expect(await Promise.all([first.done, late.done])).toMatchObject([{ ended: false }, { ended: false }]);
});

it('stops a worker that is still moving the state to its plan', async () => {
  const { backend, log, store, name, at } = await stoppedTotal();
  const moving = new Barrier();
  moving.close();
  const run = at(2).start({
    log,
    store: overriding(store, { dump: (...args) => moving.pass().then(() => store.dump(...args)) }),
  });
  await expect.poll(() => moving.waiting, SOON).toBe(1);
  await command(backend, name, (job) => job.stop(false));
  moving.open();
  expect((await run.done).ended).toBe(false);
});
