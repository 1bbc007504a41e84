import { expect, it } from 'vitest';
import { Barrier, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { command, expellable } from '../support/job-commands.js';
import { runningCounts, SOON, wordCount } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';

it('keeps a worker that was frozen across a reset away from the state of the new job', async () => {
  const [old, next] = [await onServers(), await onServers()];
  const { log, expel } = expellable(old.log);
  const barrier = new Barrier();
  const store = overriding(old.store, {
    async apply(stage, changes) {
      if (changes.some(({ version }) => version === 2)) await barrier.pass();
      return old.store.apply(stage, changes);
    },
  });
  barrier.close();
  const oldFeed = new Feed<string>().addValues(['a', 'a']);
  const oldJob = wordCount(oldFeed);
  const frozen = oldJob.start({ log, store });
  await oldJob.untilOutput(next.log, 2);
  oldFeed.addValues(['a']);
  await expect.poll(() => barrier.waiting, SOON).toBe(1);
  await expel();
  await command(next, oldJob.name, (job) => job.reset());

  const feed = new Feed<string>().addValues(['a']);
  const job = wordCount(feed, oldJob.name);
  const first = job.start(next);
  await job.untilOutput(next.log, 4);
  await first.stop();
  barrier.open();
  await frozen.stop().catch(() => {});

  feed.addValues(['a']).end();
  await job.start(next).done;
  expect((await job.output(next.log)).slice(3)).toEqual(runningCounts(['a', 'a']));
});
