import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { connectRedis } from '../../../connectors/redis/redis-store.js';
import { createLogger } from '../../../src/base/logger.js';
import type { Store } from '../../../src/runtime/store.js';
import { failure, SOON } from '../../runtime/support/jobs.js';
import { redisUrl } from '../../services/addresses.js';
import { startRedis } from '../../services/index.js';
import { change } from '../../support/group-change.js';

const STAGE = { job: 'job', stage: 'stage' };

async function privateRedis(...args: string[]): ReturnType<typeof startRedis> {
  const redis = await startRedis({ args });
  onTestFinished(redis.stop);
  return redis;
}

async function open(url: string): Promise<{ store: Store; warnings: string[] }> {
  const warnings: string[] = [];
  const store = await connectRedis(url, { ...createLogger('silent'), warn: (text) => void warnings.push(text) });
  onTestFinished(() => store.close());
  return { store, warnings };
}

function adminOf(url: string): Redis {
  const admin = new Redis(url).on('error', () => {});
  onTestFinished(() => admin.disconnect());
  return admin;
}

const valueIn = async (store: Store): Promise<[number, string | undefined]> => {
  const [reply] = await store.read(STAGE, [{ group: 0, fields: ['a'] }]);
  return [reply!.version, reply!.items[0]?.toString()];
};

it('waits out a restart, and goes on in the same database', async () => {
  const redis = await privateRedis('--appendfsync', 'always');
  const { store, warnings } = await open(`${redis.url}/3`);
  await store.apply(STAGE, [change(0, 1, { set: ['a', 'before'] })]);
  await redis.halt();
  const write = store.apply(STAGE, [change(0, 2, { set: ['a', 'after'] })]);
  await expect.poll(() => warnings.join(), SOON).toContain(`Waiting for Redis at 127.0.0.1:${redis.port}`);
  await redis.restart();
  expect(await write).toEqual([2]);
  expect(await valueIn(store)).toEqual([2, 'after']);
});

it('stops waiting when it is closed', async () => {
  const redis = await privateRedis();
  const { store } = await open(redis.url);
  await redis.halt();
  const read = valueIn(store);
  await store.close();
  await expect(read).rejects.toMatchObject(failure('REDIS_UNAVAILABLE', 'was closed'));
});

it('writes no part of a change while Redis is out of memory, still reads, and writes all once there is room', async () => {
  const redis = await privateRedis();
  const { store, warnings } = await open(redis.url);
  const admin = adminOf(redis.url);
  await store.apply(STAGE, [change(0, 1, { set: ['a', '1'], add: ['m'] })]);
  await admin.config('SET', 'maxmemory', '1');

  const write = store.apply(STAGE, [change(0, 2, { set: ['a', '2'], remove: ['m'] })]);
  await expect.poll(() => warnings.join(), SOON).toContain('OOM');
  expect(await valueIn(store)).toEqual([1, '1']);
  const range = { group: 0, from: Buffer.from('a'), to: Buffer.from('z'), limit: 9 };
  expect(await store.scan(STAGE, [range])).toEqual([{ version: 1, items: [Buffer.from('m')] }]);

  await admin.config('SET', 'maxmemory', '0');
  expect(await write).toEqual([2]);
});

it('refuses a Redis that may evict state', async () => {
  const redis = await privateRedis('--maxmemory-policy', 'allkeys-lru');
  await expect(open(redis.url)).rejects.toMatchObject(failure('REDIS_REFUSED', 'maxmemory-policy allkeys-lru'));
});

it('warns of a Redis that keeps no log of its writes', async () => {
  const redis = await privateRedis('--appendonly', 'no');
  expect((await open(redis.url)).warnings).toEqual([expect.stringContaining('appendonly off')]);
});

it('refuses a database that does not exist, in place of using database 0', async () => {
  await expect(open(new URL('/9999', redisUrl).href)).rejects.toMatchObject(failure('REDIS_REFUSED', 'DB index'));
});

it('names a Redis that is down, without its password', async () => {
  const redis = await privateRedis();
  await redis.halt();
  const error = await open(`redis://:hunter2@127.0.0.1:${redis.port}`).catch((thrown) => thrown);
  expect(error).toMatchObject(failure('REDIS_UNAVAILABLE', `127.0.0.1:${redis.port}`));
  expect(error.message).not.toContain('hunter2');
});

it("does not wait for a key that holds another program's data", async () => {
  const redis = await privateRedis();
  const { store } = await open(redis.url);
  await adminOf(redis.url).set('keyshed:{job/stage/0}:state', 'text');
  await expect(valueIn(store)).rejects.toMatchObject(failure('REDIS_REFUSED', 'WRONGTYPE'));
});
