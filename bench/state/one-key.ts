// The part of `npm run bench:state` that compares the cost of N and of 10 N items in a single key.
import { StreamExecutionEnvironment } from 'keyshed';
import { MemoryLog } from '../../dist/connectors/memory/memory-log.js';
import { MemoryStore } from '../../dist/connectors/memory/memory-store.js';
import { connectRedis } from '../../dist/connectors/redis/redis-store.js';
import { createLogger } from '../../dist/src/base/logger.js';
import { DEFAULT_TUNING } from '../../dist/src/runtime/context/tuning.js';
import { runJob } from '../../dist/src/runtime/job.js';
import type { Store } from '../../dist/src/state/store.js';
import { table } from '../../src/service/table.js';
import { ONE_KEY_JOBS, type OneKeyJob, runOneKeyJob } from '../../test/state/one-key-jobs.js';

/** The number of checkpoints in a run of N items. */
const CHECKPOINTS = 20;
const ROUNDS = 2;
/** A single small run may end before V8 next collects garbage. The mean of several includes their share of that work. */
const SMALL_RUNS_PER_ROUND = 5;

const logger = createLogger('error');
let runs = 0;

/** Runs a job, and returns the milliseconds of CPU time that this process spent on it. */
async function cpuMillis(store: Store, job: OneKeyJob, items: number, stepsPerCheckpoint: number): Promise<number> {
  const tuning = { ...DEFAULT_TUNING, checkpointInterval: 0, cacheBytes: job.cacheBytes ?? DEFAULT_TUNING.cacheBytes };
  const name = `one-key-${process.pid}-${runs++}`;
  // The log is in memory in both cases, because the fixed cost of a Kafka commit would hide that of the state.
  const env = StreamExecutionEnvironment.on((request) =>
    runJob({ log: new MemoryLog(), store }, { ...request, name, tuning, logger }),
  );
  const before = process.cpuUsage();
  await runOneKeyJob(env, job, items, stepsPerCheckpoint);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** Returns the mean CPU time for N items, that for 10 N, and their ratio, as cells of a table. */
async function compare(store: Store, job: OneKeyJob, items: number, moreCheckpoints: boolean): Promise<string[]> {
  const steps = items / CHECKPOINTS;
  // The first run is not counted, because it includes the time in which V8 compiles the code.
  await cpuMillis(store, job, items, steps);
  let [small, large] = [0, 0];
  for (let round = 0; round < ROUNDS; round++) {
    for (let run = 0; run < SMALL_RUNS_PER_ROUND; run++)
      small += (await cpuMillis(store, job, items, steps)) / SMALL_RUNS_PER_ROUND / ROUNDS;
    large += (await cpuMillis(store, job, 10 * items, moreCheckpoints ? steps : 10 * steps)) / ROUNDS;
  }
  return [small.toFixed(0), large.toFixed(0), (large / small).toFixed(1)];
}

/** Prints the table for all jobs whose name contains `filter`. */
export async function reportOneKey(redisUrl: string, items: number, filter: string): Promise<void> {
  const redis = await connectRedis(redisUrl, logger);
  const rows: string[][] = [];
  try {
    for (const job of ONE_KEY_JOBS.filter(({ name }) => name.includes(filter))) {
      console.error(`In one key: ${job.name}`);
      for (const moreCheckpoints of job.writtenWhole ? [false, true] : [true]) {
        rows.push([
          job.writtenWhole ? `${job.name} (${moreCheckpoints ? '10 times the' : 'as many'} checkpoints)` : job.name,
          ...(await compare(new MemoryStore(), job, items, moreCheckpoints)),
          ...(await compare(redis, job, items, moreCheckpoints)),
        ]);
      }
    }
  } finally {
    await redis.close();
  }
  console.log(`CPU milliseconds for N = ${items.toLocaleString('en-US')} and for 10 N items in one key:`);
  console.log(table(['structure', 'memory: N', '10 N', 'ratio', 'Redis: N', '10 N', 'ratio'], rows).join('\n'));
}
