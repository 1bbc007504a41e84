// Ten times as many items in one key cause about ten times the work. `npm run bench:state` measures the time.
import { StreamExecutionEnvironment } from 'keyshed';
import { expect, it } from 'vitest';
import { createLogger } from '../../src/base/logger.js';
import { DEFAULT_TUNING } from '../../src/runtime/context/tuning.js';
import { runJob } from '../../src/runtime/job.js';
import { KeyEntry } from '../../src/state/key-entry.js';
import { overriding } from '../runtime/support/faults.js';
import { inMemory } from '../runtime/support/jobs.js';
import { ONE_KEY_JOBS, type OneKeyJob, runOneKeyJob } from './one-key-jobs.js';

const N = 400;
const STEPS_PER_CHECKPOINT = 50;

/** Counts the bytes that go to and from the Store, and the cells that are looked up or visited. */
async function workFor(job: OneKeyJob, items: number): Promise<{ bytes: number; cells: number }> {
  const work = { bytes: 0, cells: 0 };
  const { log, store } = inMemory();
  const counting = overriding(store, {
    async read(stage, requests) {
      const replies = await store.read(stage, requests);
      for (const item of replies.flatMap((reply) => reply.items)) work.bytes += item?.length ?? 0;
      return replies;
    },
    apply(stage, changes) {
      for (const { setFields } of changes) work.bytes += setFields.length;
      return store.apply(stage, changes);
    },
  });
  const tuning = { ...DEFAULT_TUNING, checkpointInterval: 0, cacheBytes: job.cacheBytes ?? DEFAULT_TUNING.cacheBytes };
  const env = StreamExecutionEnvironment.on((request) =>
    runJob({ log, store: counting }, { ...request, tuning, logger: createLogger('silent') }),
  );
  const { cell, cells } = KeyEntry.prototype;
  KeyEntry.prototype.cell = function (id) {
    work.cells++;
    return cell.call(this, id);
  };
  KeyEntry.prototype.cells = function* () {
    for (const visited of cells.call(this)) {
      work.cells++;
      yield visited;
    }
  };
  try {
    await runOneKeyJob(env, job, items, STEPS_PER_CHECKPOINT);
  } finally {
    Object.assign(KeyEntry.prototype, { cell, cells });
  }
  return work;
}

it.for([
  'Interval join, one side empty',
  'Interval join, expiring as it goes',
  'Map state with a TTL: put, then remove the oldest',
  'List state that outgrows the cache',
  'Timers: one time, many windows',
  'Tumbling windows, closing as they go',
  'Sessions, out of order',
  'Sessions with lateness',
  'Sessions that merge backwards',
  'Sessions that merge backwards, with lateness',
])('%s', async (name) => {
  const job = ONE_KEY_JOBS.find((candidate) => candidate.name === name)!;
  const [small, large] = [await workFor(job, N), await workFor(job, 10 * N)];
  expect(large.cells / small.cells).toBeLessThan(15);
  // The small run has too few checkpoints for a merge of parts or a rewrite, each of which writes bytes once more.
  // Writing the whole entry at each checkpoint would give about 90.
  expect(large.bytes / small.bytes).toBeLessThan(30);
});
