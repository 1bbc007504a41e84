import { expect, it } from 'vitest';
import { ForgetfulStore, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { inMemory, NO_CACHE, runningCounts, wordCount } from '../support/jobs.js';

it('goes on repairing a Store that loses each repair again, for as long as the journal reaches back', async () => {
  const { log } = inMemory();
  const store = new ForgetfulStore();
  const feed = new Feed<string>().addValues(['a']);
  const job = wordCount(feed);
  const first = job.start({ log, store });
  await job.untilOutput(log, 1);
  await first.stop();

  let losses = 10;
  const flapping = overriding(store, {
    read(stage, requests) {
      if (losses-- > 0) store.forget(Infinity);
      return store.read(stage, requests);
    },
  });
  feed.addValues(['a']).end();
  await job.start({ log, store: flapping }, NO_CACHE).done;
  expect(await job.output(log)).toEqual(runningCounts(['a', 'a']));
});
