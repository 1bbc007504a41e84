import { expect, it } from 'vitest';
import { overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { inMemory, wordCount } from '../support/jobs.js';
import { expelled } from './old-owner.shared.js';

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
