import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { failure, SOON } from '../../runtime/support/jobs.js';
import { redisUrl } from '../../services/addresses.js';
import { startRedis } from '../../services/index.js';
import { freePort } from '../../services/system/ports.js';
import { change } from '../../support/group-change.js';
import { errorOf, forThisTest, missedByDump, open, STAGE, valueIn } from './support.js';

const privateRedis = (...args: string[]) => forThisTest(startRedis({ args }));

function adminOf(url: string): Redis {
  const admin = new Redis(url).on('error', () => {});
  onTestFinished(() => admin.disconnect());
  return admin;
}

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

it('checks the server again after a reconnect', async () => {
  const redis = await privateRedis();
  const { store } = await open(redis.url);
  const admin = adminOf(redis.url);
  await admin.config('SET', 'maxmemory-policy', 'allkeys-lfu');
  await admin.client('KILL', 'TYPE', 'NORMAL');
  await expect(valueIn(store)).rejects.toMatchObject(failure('REDIS_REFUSED', 'allkeys-lfu'));
});

it.each([
  ['no persistence', ['--appendonly', 'no']],
  ['keeps only snapshots', ['--appendonly', 'no', '--save', '60 1']],
  ['has appendonly off. If', ['--appendonly', 'no', '--rename-command', 'CONFIG', '']],
  ['hides its settings', ['--rename-command', 'INFO', '']],
  ['hides its settings', ['--user', 'default', 'on', 'nopass', '~*', '+@all', '-@dangerous']],
])('warns once, with "%s", of a Redis started with %j', async (words, args) => {
  const redis = await privateRedis(...args);
  const { store, warnings } = await open(redis.url);
  await redis.restart();
  expect(await store.apply(STAGE, [change(0, 1, {})])).toEqual([1]);
  expect(warnings.filter((text) => !text.startsWith('Waiting'))).toEqual([expect.stringContaining(words)]);
});

it('does not take a Redis that is replaying its append-only file for one that has none', async () => {
  const redis = await privateRedis('--key-load-delay', '300');
  const { store, warnings } = await open(redis.url);
  await Promise.all(Array.from({ length: 5000 }, (_, at) => store.setRecord('job', 'name', Buffer.from(`${at}`))));
  await redis.halt('SIGTERM');
  await Promise.all([store.getRecord('job', 'name'), redis.restart()]);
  expect(warnings.filter((text) => !text.startsWith('Waiting'))).toEqual([]);
});

it.each([
  ['shows', []],
  ['hides', ['--rename-command', 'INFO', '']],
])('misses no field of a dump through a restart of a Redis that %s INFO', async (_, args) => {
  const redis = await privateRedis('--appendfsync', 'always', ...args);
  expect(await missedByDump((await open(redis.url)).store, () => redis.restart())).toEqual([]);
});

it('stops reading from a primary that has become a replica, until it is the primary again', async () => {
  const redis = await privateRedis();
  const { store, warnings } = await open(redis.url);
  const admin = adminOf(redis.url);
  await admin.replicaof('127.0.0.1', await freePort());
  expect(await errorOf(redis.url)).toMatchObject(failure('REDIS_UNAVAILABLE', 'it is a replica'));

  let reading = Promise.resolve();
  await expect
    .poll(() => {
      reading = reading.then(async () => void (await valueIn(store)));
      return warnings.join();
    }, SOON)
    .toContain('it is a replica');
  const write = store.apply(STAGE, [change(0, 1, {})]);
  await admin.replicaof('NO', 'ONE');
  expect(await Promise.all([write, reading])).toEqual([[1], undefined]);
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
