import { describe, expect, it } from 'vitest';
import { Feed } from '../support/feed.js';
import { runningCounts, SOON, wordCount } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';
import { RedisData } from '../support/redis-data.js';
import { valuesOf } from './state.shared.js';

describe('state is the committed one', () => {
  it('on Kafka with a Redis that was wiped, and the look-up writes nothing and disturbs no task', async () => {
    const [backend, reader] = await Promise.all([onServers(), onServers()]);
    const feed = new Feed<string>().addValues(['a', 'a']);
    const job = wordCount(feed);
    const redis = new RedisData(job.name);
    const run = job.start(backend);
    await job.untilOutput(backend.log, 2);
    await expect.poll(() => valuesOf(reader, job.name, 'a'), SOON).toEqual([['a', 2]]);
    feed.addValues(['a']);
    await job.untilOutput(backend.log, 3);
    await run.stop();
    expect(run.warnings).toEqual([]);
    expect(await job.output(backend.log)).toEqual(runningCounts(['a', 'a', 'a']));

    await redis.restore([]);
    const journalEnds = await reader.log.offsets(job.journal, 'end');
    expect(await valuesOf(reader, job.name, 'a')).toEqual([['a', 3]]);
    expect(await redis.keys()).toEqual([]);
    expect(await reader.log.offsets(job.journal, 'end')).toEqual(journalEnds);
  });
});
