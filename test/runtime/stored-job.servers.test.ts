// What a job leaves in Kafka and Redis, and what it makes of what it finds there.
import { describe, expect, it } from 'vitest';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { deserialize, serialize } from '../../src/values/serialization.js';
import { readValues } from '../support/log-records.js';
import { aroundCommits } from './support/faults.js';
import { Feed } from './support/feed.js';
import { failure, NO_MARGIN, runningCounts, SOON, wordCount } from './support/jobs.js';
import { onServers } from './support/on-servers.js';
import { RedisData } from './support/redis-data.js';

/** A word count that has counted one word and is stopped, with the same word still to come. */
async function stoppedJob(tuning = {}) {
  const backend = await onServers();
  const feed = new Feed<string>().addValues(['a']);
  const job = wordCount(feed);
  const run = job.start(backend, tuning);
  await job.untilOutput(backend.log, 1);
  await run.stop();
  feed.addValues(['a']).end();
  return { backend, job, redis: new RedisData(job.name), exchange: `keyshed.${job.name}.exchange.reduce-1-0` };
}

async function append({ log }: Backend, topic: string, partition: number, value: Buffer): Promise<void> {
  const writer = await log.openWriter(`${topic}-other`);
  (await writer.appender({ topic, partition })).append(null, value, Date.now());
  await writer.seal().commit();
}

/** The same array with another format version in front. */
const inFormat99 = (bytes: Buffer): Buffer => serialize([99, ...(deserialize(bytes, 'It') as unknown[]).slice(1)]);

it('trims the journal to its last entry and an exchange to what was read, and goes on from there', async () => {
  const { backend, job, exchange } = await stoppedJob(NO_MARGIN);
  const { log } = backend;
  const left = async (topic: string, partition: number): Promise<unknown[]> =>
    readValues(log, { topic, partition }, (await log.offsets(topic, 'earliest'))[partition]);
  expect(await left(job.journal, 2)).toHaveLength(1);
  expect(await left(exchange, 0)).toEqual([]);
  for (const topic of [job.journal, exchange]) {
    expect((await log.describeTopic(topic))!.config).toMatchObject({ 'retention.ms': '-1', 'retention.bytes': '-1' });
  }
  await job.start(backend).done;
  expect(await job.output(log)).toEqual(runningCounts(['a', 'a']));
});

it('keeps the journal within its margin, and repeats nothing when a job that has ended is started again', async () => {
  const { backend, job } = await stoppedJob();
  await job.start(backend).done;
  expect(await job.start(backend).done).toMatchObject({ ended: true });
  expect(await backend.log.offsets(job.journal, 'earliest')).toEqual([0, 0, 0]);
  expect(await job.output(backend.log)).toEqual(runningCounts(['a', 'a']));
});

it('commits nothing while nothing changes', async () => {
  const { log, store } = await onServers();
  let commits = 0;
  const feed = new Feed<string>().addValues(['a']);
  const job = wordCount(feed);
  const run = job.start({ store, log: aroundCommits(log, (commit) => (commits++, commit())) });
  await job.untilOutput(log, 1);
  const before = commits;
  const { polls } = feed;
  await expect.poll(() => feed.wake().polls, SOON).toBeGreaterThan(polls + 30);
  await run.stop();
  expect(commits).toBe(before);
});

it.each(['journal', 'exchange'])(
  "refuses to start when Redis has the job's state and Kafka lacks its %s",
  async (lost) => {
    const { backend, job, redis, exchange } = await stoppedJob();
    const topic = lost === 'journal' ? job.journal : exchange;
    const before = await redis.backUp();
    await backend.log.deleteTopic(topic);
    await expect.poll(() => backend.log.describeTopic(topic), SOON).toBeUndefined();
    await expect(job.start(backend).done).rejects.toMatchObject(failure('STATE_LOST', topic));
    expect(await backend.log.describeTopic(topic)).toBeUndefined();
    expect(new Map(await redis.backUp())).toEqual(new Map(before));
  },
);

describe('a format version from a later release', () => {
  type Stopped = Awaited<ReturnType<typeof stoppedJob>>;
  const SPOILERS: Record<string, (stopped: Stopped) => Promise<unknown>> = {
    'the job log': ({ backend, job }) => append(backend, job.journal, 0, Buffer.from('{"format":99}')),
    'the journal': ({ backend, job }) => append(backend, job.journal, 2, Buffer.alloc(20, 99)),
    'an exchange': ({ backend, exchange }) => append(backend, exchange, 0, serialize([99, 0])),
    async 'the checkpoint in Redis'({ backend: { store }, job }) {
      await store.setRecord(job.name, 'checkpoint-2', inFormat99((await store.getRecord(job.name, 'checkpoint-2'))!));
    },
    async "a key's state"({ redis }) {
      const { key, field } = (await redis.stateFields())[0]!;
      await redis.client.hset(key, field, inFormat99((await redis.client.hgetBuffer(key, field))!));
    },
  };

  it.each(Object.keys(SPOILERS))('is refused in %s', async (place) => {
    const stopped = await stoppedJob();
    const { backend, job } = stopped;
    await SPOILERS[place]!(stopped);
    await expect(job.start(backend).done).rejects.toMatchObject(failure('UNKNOWN_FORMAT', 'format version 99'));
    expect(await job.output(backend.log)).toEqual([['a', 1]]);
  });
});
