import { describe, expect, it } from 'vitest';
import type { Log } from '../../../src/contracts/log.js';
import { aroundCommits, Barrier, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { inMemory, onServers, runningCounts, SOON, wordCount } from '../support/jobs.js';

/** The Log of a worker that the group has expelled. It learns so only when it asks whether its tasks are still its own. */
function expelled(log: Log): Log {
  return overriding(log, {
    joinGroup(options) {
      const member = log.joinGroup({ ...options, group: `${options.group}-old` });
      const nothing = { format: 1, round: 9, tasks: [], workers: 2, heldBy: 'nobody', unserved: [] };
      return {
        leave: () => member.leave(),
        confirm: async () => options.assigned(Buffer.from(JSON.stringify(nothing))),
      };
    },
  });
}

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

it('lets an old owner step back, and not report lost input, when its successor has trimmed its exchange', async () => {
  const { log, store } = inMemory();
  let stalled = false;
  const stalling = overriding(log, {
    read(from, offset, wake) {
      const reader = log.read(from, offset, wake);
      return overriding(reader, {
        take: () => (stalled && from.topic.includes('exchange') ? undefined : reader.take()),
      });
    },
  });
  // The old owner's source sees no more input, so only its counting task can notice anything.
  const job = wordCount(new Feed<string>().addValues(['a']));
  const old = job.start({ log: expelled(stalling), store });
  await job.untilOutput(log, 1);
  stalled = true;

  await wordCount(new Feed<string>().addValues(['a']).addValues(['a']).end(), job.name).start({ log, store }).done;
  stalled = false;
  expect((await old.done).ended).toBe(true);
});
