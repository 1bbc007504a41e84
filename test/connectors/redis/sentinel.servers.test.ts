import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { failure } from '../../runtime/support/jobs.js';
import { type SentinelGroup, startSentinel } from '../../services/index.js';
import { caughtUp, cutOffReplicas, freeze, LOGIN } from '../../services/redis/group.js';
import { SENTINEL_PASSWORD } from '../../services/redis/sentinel.js';
import { freePort } from '../../services/system/ports.js';
import { change } from '../../support/group-change.js';
import { countingOn, errorOf, forThisTest, missedByDump, open, STAGE, valueIn } from './support.js';

describe('at the start', () => {
  let group: SentinelGroup;
  beforeAll(async () => void (group = await startSentinel()));
  afterAll(() => group.stop());

  it('one sentinel that answers is enough, and the database in the URL is used', async () => {
    const url = group.url.replace('@', `@127.0.0.1:${await freePort()},`).replace('?', '/5?');
    await (await open(url)).store.apply(STAGE, [change(0, 1, {})]);
    expect(await group.primary.call('info', 'keyspace')).toContain('db5:keys=1');
  });

  it('sentinels that are down are named', async () => {
    const addresses = `127.0.0.1:${await freePort()},127.0.0.1:${await freePort()}`;
    expect(await errorOf(group.url.replace(group.sentinel.address, addresses))).toMatchObject(
      failure('REDIS_UNAVAILABLE', `${addresses} (sentinels of state): no sentinel answers`),
    );
  });

  it.each<[string, () => string, string]>([
    ['an unknown master', () => group.url.replace('/state', '/other'), 'watch no master of that name'],
    ["the sentinels' password left out", () => group.url.split('?')[0]!, 'sentinelPassword='],
    ["the sentinels' password wrong", () => `${group.url}x`, 'WRONGPASS'],
    ["the primary's password wrong", () => group.url.replace('@', 'x@'), 'WRONGPASS'],
    [
      'a plain URL for a sentinel',
      () => `redis://:${SENTINEL_PASSWORD}@${group.sentinel.address}/1`,
      'is a sentinel. Its URL must look like redis+sentinel://',
    ],
    [
      'a sentinel URL for a primary',
      () => `redis+sentinel://${group.primary.address}/state?sentinelPassword=${LOGIN.slice(1, -1)}`,
      'is not a sentinel. Its URL must look like redis://',
    ],
    [
      'a cluster URL for a primary',
      () => `redis+cluster://${LOGIN}${group.primary.address}`,
      'is a standalone server. Its URL must look like redis://',
    ],
  ])('%s is explained', async (_, url, words) => {
    expect(await errorOf(url())).toMatchObject(failure('REDIS_REFUSED', words));
  });
});

it('a job goes through a failover that loses its recent writes, and equals the batch calculation', async () => {
  const group = await forThisTest(startSentinel());
  const job = await countingOn(group.url);
  await job.count();
  await caughtUp(group.replica, group.primary);
  await cutOffReplicas(group.primary);
  for (let checkpoints = 0; checkpoints < 3; checkpoints++) await job.count();
  await group.primary.halt();
  job.add();
  await group.failOver();
  await job.count();
  await job.expectBatchResult();
  expect(job.warnings.join()).toContain('Redis has lost writes');
});

it('leaves a primary that hangs, checks the new one, and misses no field of a dump', async () => {
  const group = await forThisTest(startSentinel());
  const { store, warnings } = await open(group.url);
  const { store: idle } = await open(group.url);
  await group.replica.call('config', 'set', 'appendonly', 'no');
  const missed = await missedByDump(store, async () => {
    await caughtUp(group.replica, group.primary);
    freeze(group.primary);
    await group.failOver();
  });
  expect(missed).toEqual([]);
  expect(warnings.join()).toContain(`${group.replica.address} (primary of state) has no persistence`);

  await group.replica.call('config', 'set', 'maxmemory-policy', 'allkeys-lru');
  await expect(valueIn(idle)).rejects.toMatchObject(failure('REDIS_REFUSED', 'allkeys-lru'));
});
