import { describe, expect, it } from 'vitest';
import type { Tuning } from '../../../src/runtime/context/tuning.js';
import { Feed } from '../support/feed.js';
import { failure, NO_CACHE, NO_MARGIN, runningCounts, SOON, wordCount } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';
import { RedisData } from '../support/redis-data.js';

/** Counts a and b in three checkpoints, and then takes Redis back to before the second, or to nothing. */
async function afterLoss(loss: string, when: string, tuning: Partial<Tuning>) {
  const backend = await onServers();
  const feed = new Feed<string>();
  const job = wordCount(feed);
  const redis = new RedisData(job.name);
  let run = job.start(backend, tuning);
  const words: string[] = [];
  const count = async (more: string[]): Promise<void> => {
    feed.addValues(more);
    await job.untilOutput(backend.log, words.push(...more));
  };
  await count(['a', 'b']);
  await expect.poll(() => redis.stateFields(), SOON).toHaveLength(2);
  const backup = await redis.backUp();
  await count(['a', 'b']);
  await count(['a']);
  // A checkpoint starts only when the one before it has been applied, and the journal trimmed.
  await count(['c']);

  if (when === 'stopped') await run.stop();
  await redis.restore(loss === 'wiped' ? [] : backup);
  if (when === 'stopped') run = job.start(backend, tuning);
  feed.addValues(['a', 'b']).end();
  return { run, before: words, output: () => job.output(backend.log) };
}

describe.each([
  ['rolled back', 'stopped'],
  ['rolled back', 'running'],
  ['wiped', 'stopped'],
  ['wiped', 'running'],
])('a Redis that is %s while the job is %s', (loss, when) => {
  it('is repaired from the journal', async () => {
    const { run, before, output } = await afterLoss(loss, when, NO_CACHE);
    await run.done;
    expect(await output()).toEqual(runningCounts([...before, 'a', 'b']));
    if (when === 'running') expect(run.warnings.join()).toContain('Redis has lost writes');
  });

  it('stops the job, with no wrong result, if the journal no longer reaches back', async () => {
    const { run, before, output } = await afterLoss(loss, when, { ...NO_CACHE, ...NO_MARGIN });
    await expect(run.done).rejects.toMatchObject(failure('STATE_LOST', 'no longer reaches back'));
    expect(await output()).toEqual(runningCounts(before));
  });
});

it('repairs a key group that nothing touches before it trims the journal that could', async () => {
  const backend = await onServers();
  const feed = new Feed<string>().addValues(['quiet']);
  const job = wordCount(feed);
  const redis = new RedisData(job.name);
  const run = job.start(backend, NO_MARGIN);
  await expect.poll(() => redis.stateFields(), SOON).toHaveLength(1);
  await redis.restore([]);
  feed.addValues(['busy']);
  await job.untilOutput(backend.log, 2);
  await run.stop();

  feed.addValues(['quiet']).end();
  await job.start(backend).done;
  expect(await job.output(backend.log)).toEqual(runningCounts(['quiet', 'busy', 'quiet']));
});

it('repairs all lost key groups in one pass over the journal, whichever is met first', async () => {
  const backend = await onServers();
  const words = [...'abcdefgh'];
  const feed = new Feed<string>().addValues(words);
  const job = wordCount(feed);
  const redis = new RedisData(job.name);
  const run = job.start(backend, NO_CACHE);
  await expect.poll(() => redis.stateFields(), SOON).toHaveLength(words.length);
  await redis.restore([]);
  for (const [at, word] of words.entries()) {
    feed.addValues([word]);
    await job.untilOutput(backend.log, words.length + at + 1);
  }
  await run.stop();
  expect(await job.output(backend.log)).toEqual(runningCounts([...words, ...words]));
  expect(run.warnings).toEqual([expect.stringMatching(/lost writes to [78] key groups/)]);
});
