import { expect, it } from 'vitest';
import { Feed } from '../support/feed.js';
import { inMemory, runningCounts, wordCount } from '../support/jobs.js';

it('keeps a journal bounded although no owner alone writes as much as its margin', async () => {
  const backend = inMemory();
  const feed = new Feed<string>();
  const job = wordCount(feed);
  const words: string[] = [];
  const earliest: number[] = [];
  for (let owner = 0; owner < 30; owner++) {
    words.push('a');
    feed.addValues(['a']);
    const run = job.start(backend, { journalMargin: { millis: Infinity, bytes: 3000 } });
    await job.untilOutput(backend.log, words.length);
    await run.stop();
    earliest.push((await backend.log.offsets(job.journal, 'earliest'))[2]!);
  }
  expect(earliest[0]).toBe(0);
  expect(earliest.at(-1)).toBeGreaterThan((await backend.log.offsets(job.journal, 'end'))[2]! / 2);
  expect(await job.output(backend.log)).toEqual(runningCounts(words));
});
