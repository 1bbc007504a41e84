import { describe, expect, it } from 'vitest';
import { aroundCommits, Barrier, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { runningCounts, SOON, wordCount } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';
import { expelled } from './old-owner.shared.js';

describe('a stalled old owner, on Kafka and Redis', () => {
  it.each(['its Kafka commit', 'its write to Redis'])('changes nothing when it wakes before %s', async (place) => {
    const [old, next] = [await onServers(), await onServers()];
    const barrier = new Barrier();
    const stalling =
      place === 'its Kafka commit'
        ? {
            ...old,
            log: aroundCommits(old.log, async (commit, task) => {
              if (task === 2) await barrier.pass();
              await commit();
            }),
          }
        : {
            ...old,
            store: overriding(old.store, {
              async apply(stage, changes) {
                await barrier.pass();
                return old.store.apply(stage, changes);
              },
            }),
          };
    const feed = new Feed<string>().addValues(['a']);
    const job = wordCount(feed);
    const stalled = job.start({ ...stalling, log: expelled(stalling.log) });
    await job.untilOutput(next.log, 1);
    barrier.close();
    feed.addValues(['a']);
    await expect.poll(() => barrier.waiting, SOON).toBe(1);

    const successor = job.start(next);
    await expect.poll(() => feed.readers, SOON).toBe(2);
    feed.addValues(['a']);
    await job.untilOutput(next.log, 3);
    barrier.open();
    await expect.poll(() => feed.readers, SOON).toBe(1);
    expect((await stalled.stop()).ended).toBe(false);
    await successor.stop();

    // A third run has only Redis and the journal to go by.
    feed.addValues(['a']).end();
    await job.start(next).done;
    expect(await job.output(next.log)).toEqual(runningCounts(['a', 'a', 'a', 'a']));
  });
});
