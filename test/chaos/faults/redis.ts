import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { Rig } from '../rig/rig.js';
import { JOBS } from '../workload.js';
import { ensure, type Fault } from './fault.js';

/** The sum of all key groups' versions, which is the number of writes that Redis holds. */
const WRITES = `local sum = 0
for _, key in ipairs(redis.call('KEYS', '*:state')) do sum = sum + (redis.call('HGET', key, 'version') or 0) end
return sum`;

const SNAPSHOT = `local all = {}
for at, key in ipairs(redis.call('KEYS', '*')) do all[at] = { key, redis.call('DUMP', key) } end
return all`;

type Snapshot = [key: Buffer, dump: Buffer][];

/**
 * Replaces all data in Redis with a snapshot, and returns how many writes are lost. It does so atomically and leaves
 * the connections open, so that a worker can notice only from the key groups' versions.
 */
async function replaceData(client: Redis, snapshot: Snapshot): Promise<number> {
  const transaction = client.multi().eval(WRITES, 0).flushall();
  for (const [key, dump] of snapshot) transaction.restore(key, 0, dump);
  const replies = (await transaction.eval(WRITES, 0).exec())!;
  for (const [error] of replies) if (error) throw error;
  const lost = Number(replies[0]![1]) - Number(replies.at(-1)![1]);
  ensure(lost > 0, 'Redis lost no write.');
  return lost;
}

async function info(client: Redis, section: string, pattern: RegExp): Promise<string | undefined> {
  return pattern.exec(await client.info(section))?.[1];
}

export const REDIS_FAULTS: Fault[] = [
  {
    kind: 'redis-restart',
    share: 6,
    quick: true,
    async strike({ redis, redisClient }, random) {
      const runId = (): Promise<string | undefined> => info(redisClient, 'server', /run_id:(\w+)/);
      const before = await runId();
      const signal = random.pick(['SIGKILL', 'SIGKILL', 'SIGTERM']);
      const downtime = random.int(0, 800);
      await redis.halt(signal);
      await sleep(downtime);
      await redis.restart();
      ensure((await runId()) !== before, 'Redis is still the same process.');
      return `${signal}, and down for ${downtime} ms`;
    },
  },
  {
    kind: 'redis-out-of-memory',
    share: 6,
    quick: true,
    async strike({ redisClient, watch }, random) {
      const refusals = async () => Number((await info(redisClient, 'errorstats', /errorstat_OOM:count=(\d+)/)) ?? 0);
      const before = await refusals();
      await redisClient.config('SET', 'maxmemory', 1);
      await watch.until('Redis to refuse a write', async () => (await refusals()) > before);
      await sleep(random.int(0, 800));
      await redisClient.config('SET', 'maxmemory', 0);
      return `${(await refusals()) - before} writes refused`;
    },
  },
  {
    kind: 'redis-rollback',
    share: 8,
    quick: true,
    async strike({ redisClient, checker, fleet, watch }, random, turn) {
      const snapshot = (await redisClient.callBuffer('eval', SNAPSHOT, 0)) as Snapshot;
      const writes = async (): Promise<number> => Number(await redisClient.eval(WRITES, 0));
      const before = await writes();
      await checker.progress();
      await watch.until('a write to Redis', async () => (await writes()) > before);
      const lost = `${await replaceData(redisClient, snapshot)} writes lost`;
      if (turn % 4 !== 3) return lost;
      const worker = await fleet.pick(random);
      await fleet.end(worker, 'SIGKILL');
      return `${lost}, and ${worker.name} killed at once`;
    },
  },
  {
    kind: 'redis-wipe',
    share: 2,
    quick: true,
    needs: 'whole journals',
    strike: async ({ redisClient }) => `${await replaceData(redisClient, [])} writes lost`,
  },
];

/**
 * Wipes Redis after the journals have been trimmed, which no job can recover from. All workers must stop and say why.
 */
export async function wipeBeyondRepair({ fleet, checker, redisClient, watch }: Rig): Promise<string> {
  fleet.keepJournalsFor(0);
  await checker.progress();
  fleet.trimmedJournals.clear();
  await watch.until('a journal to be trimmed', () =>
    [...fleet.trimmedJournals].some((topic) => topic.includes(JOBS.shuffleReader)),
  );
  const workers = [...fleet.alive];
  const [lost] = await Promise.all([replaceData(redisClient, []), ...workers.map((worker) => fleet.ends(worker, 4))]);
  for (const { name, log } of workers)
    ensure(log.includes('"code":"STATE_LOST"'), `${name} gave no STATE_LOST:\n${log}`);
  return `${lost} writes lost, and ${workers.length} workers stop with STATE_LOST`;
}
