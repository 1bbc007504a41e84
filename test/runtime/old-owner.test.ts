import { describe, expect, it } from 'vitest';
import { aroundCommits, Barrier, overriding } from './support/faults.js';
import { Feed } from './support/feed.js';
import { failure, inMemory, onServers, runningCounts, SOON, wordCount } from './support/jobs.js';

const REPLACED = failure('FENCED', 'another process has taken this task over');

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
    const stalled = job.start(stalling);
    await job.untilOutput(next.log, 1);
    barrier.close();
    feed.addValues(['a']);
    await expect.poll(() => barrier.waiting, SOON).toBe(1);

    const successor = job.start(next);
    await expect.poll(() => feed.readers, SOON).toBe(2);
    feed.addValues(['a']);
    await job.untilOutput(next.log, 3);
    barrier.open();
    await expect(stalled.done).rejects.toMatchObject(REPLACED);
    await successor.stop();

    // A third run has only Redis and the journal to go by.
    feed.addValues(['a']).end();
    await job.start(next).done;
    expect(await job.output(next.log)).toEqual(runningCounts(['a', 'a', 'a', 'a']));
  });
});

it('tells an old owner that it was replaced, and not that input is lost, when its exchange was trimmed', async () => {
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
  const old = job.start({ log: stalling, store });
  await job.untilOutput(log, 1);
  stalled = true;

  await wordCount(new Feed<string>().addValues(['a']).addValues(['a']).end(), job.name).start({ log, store }).done;
  stalled = false;
  await expect(old.done).rejects.toMatchObject(REPLACED);
});
