import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { StageRef } from '../../../src/state/store.js';
import { failure, SOON } from '../../runtime/support/jobs.js';
import { type ClusterGroup, startCluster } from '../../services/index.js';
import { caughtUp, cutOffReplicas, freeze, type Member } from '../../services/redis/group.js';
import { freePort } from '../../services/system/ports.js';
import { change } from '../../support/group-change.js';
import { unique } from '../../support/unique.js';
import { countingOn, errorOf, forThisTest, missedByDump, open, STAGE, valueIn } from './support.js';

const GROUPS = Array.from({ length: 128 }, (_, group) => group);

function freshStage(): { stage: StageRef; state: string; timers: string } {
  const stage = { job: unique('job'), stage: 'stage' };
  const start = `keyshed:{${stage.job}/stage/0}`;
  return { stage, state: `${start}:state`, timers: `${start}:timers` };
}

async function statistic(node: Member, name: string): Promise<number> {
  return Number(new RegExp(`^${name}:(?:count=)?(\\d+)`, 'm').exec(await node.call('info', 'all'))?.[1] ?? 0);
}

describe('in a cluster whose nodes stay up', () => {
  let cluster: ClusterGroup;
  beforeAll(async () => void (cluster = await startCluster()));
  afterAll(() => cluster.stop());

  async function configure(node: Member, name: string, value: string): Promise<void> {
    const [, before] = await node.call<string[]>('config', 'get', name);
    await node.call('config', 'set', name, value);
    onTestFinished(async () => void (await node.call('config', 'set', name, before!)));
  }

  it('one node that answers is enough, and if none does they are named', async () => {
    const down = `127.0.0.1:${await freePort()}`;
    expect(await errorOf(cluster.url.replace('@', `@${down},`))).toBeUndefined();
    expect(await errorOf(cluster.url.replace(/@.*/, `@${down}`))).toMatchObject(failure('REDIS_UNAVAILABLE', down));
  });

  it.each<[string, () => string, string]>([
    ['a plain URL', () => `${cluster.url.replace('+cluster', '')}/1`, 'must look like redis+cluster://'],
    ['a wrong password', () => cluster.url.replace('@', 'x@'), 'WRONGPASS'],
    ['a missing password', () => cluster.url.replace(/\/\/.*@/, '//'), 'NOAUTH'],
  ])('%s is explained', async (_, url, words) => {
    expect(await errorOf(url())).toMatchObject(failure('REDIS_REFUSED', words));
  });

  it('every primary is checked, not only those in the URL', async () => {
    const [, node] = cluster.primaries;
    await configure(node, 'appendonly', 'no');
    expect((await open(cluster.url)).warnings).toEqual([expect.stringContaining(`${node.address} has no persistence`)]);
    await configure(node, 'maxmemory-policy', 'allkeys-lru');
    expect(await errorOf(cluster.url)).toMatchObject(failure('REDIS_REFUSED', `${node.address} has maxmemory-policy`));
  });

  it('requests for many key groups go straight to their nodes, together', async () => {
    const { store } = await open(cluster.url);
    for (const node of cluster.primaries) await node.call('config', 'resetstat');
    await store.read(
      STAGE,
      GROUPS.map((group) => ({ group, fields: [] })),
    );
    for (const node of cluster.primaries) {
      // Each node has about 40 of the groups. The reads that it counts include those of this test's own commands.
      const reads = await statistic(node, 'total_reads_processed');
      expect(reads).toBeGreaterThan(0);
      expect(reads).toBeLessThan(20);
      expect(await statistic(node, 'errorstat_MOVED')).toBe(0);
    }
  });

  it('a key group can be used at each step of the move of its slot', async () => {
    const { store, warnings } = await open(cluster.url);
    const { stage, state, timers } = freshStage();
    await store.apply(stage, [change(0, 1, { set: ['a', '1'], add: ['m'] })]);
    const migration = await cluster.startMigration(state, cluster.spare);
    await migration.move(state);
    expect(await valueIn(store, 0, stage)).toEqual([1, '1']);

    const writes = store.apply(stage, [change(0, 2, { set: ['a', '2'] }), change(0, 3, { add: ['n'] })]);
    await expect.poll(() => warnings.join(), SOON).toContain('TRYAGAIN');
    await migration.move(timers);
    expect(await writes).toEqual([2, 3]);

    // The job's keys are now on a primary that has no slot yet.
    await store.dropJob(stage.job);
    await migration.finish();
    expect(await valueIn(store, 0, stage)).toEqual([0, undefined]);
    expect(await cluster.spare.call('exists', state, timers)).toBe(0);
  });

  it('a change that removes the last timer of a moving slot is applied whole', async () => {
    const { store } = await open(cluster.url);
    const { stage, state } = freshStage();
    await store.apply(stage, [change(0, 1, { add: ['m'] })]);
    const migration = await cluster.startMigration(state, cluster.spare);
    const remove = ['m', ...Array.from({ length: 1500 }, (_, at) => `never-${at}`)];
    expect(await store.apply(stage, [change(0, 2, { set: ['a', '2'], remove })])).toEqual([2]);
    await migration.finish();
    expect(await valueIn(store, 0, stage)).toEqual([2, '2']);
  });

  it('a dump misses no field when its slot moves', async () => {
    const { stage, state } = freshStage();
    const move = async (): Promise<void> => (await cluster.startMigration(state, cluster.spare)).finish();
    expect(await missedByDump((await open(cluster.url)).store, move, stage)).toEqual([]);
  });
});

it('a job goes through moves of slots and a failover that loses writes, and equals the batch calculation', async () => {
  const cluster = await forThisTest(startCluster());
  const [first, second] = cluster.primaries;
  const job = await countingOn(cluster.url);
  // A checkpoint starts only when the one before it is in Redis.
  await job.count();
  await job.count();
  const keys = await second.call<string[]>('keys', `keyshed:{${job.name}/*:state`);
  expect(keys).not.toEqual([]);
  for (const key of keys.slice(0, 3)) {
    const migration = await cluster.startMigration(key, cluster.spare);
    await migration.move(key);
    const asked = await statistic(second, 'errorstat_ASK');
    job.add();
    await expect.poll(() => statistic(second, 'errorstat_ASK'), SOON).toBeGreaterThan(asked);
    await migration.finish();
    await job.count();
  }

  await caughtUp(cluster.replica, first);
  await cutOffReplicas(first);
  for (let checkpoints = 0; checkpoints < 3; checkpoints++) await job.count();
  await first.halt();
  job.add();
  await cluster.failOver();
  await job.count();
  await job.expectBatchResult();
  expect(job.warnings.join()).toContain('Redis has lost writes');
});

it('leaves a primary that hangs, and refuses a new one that may evict state', async () => {
  const cluster = await forThisTest(startCluster());
  const [first] = cluster.primaries;
  const { store } = await open(cluster.url);
  await cluster.replica.call('config', 'set', 'maxmemory-policy', 'allkeys-lru');
  freeze(first);
  const requests = GROUPS.map((group) => ({ group, fields: [] }));
  const reading = (async () => {
    for (;;) await store.read(STAGE, requests);
  })().catch((error: unknown) => error);
  await cluster.failOver();
  expect(await reading).toMatchObject(failure('REDIS_REFUSED', `${cluster.replica.address} has maxmemory-policy`));
});
