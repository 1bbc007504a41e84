import { describe, expect, it } from 'vitest';
import { aroundCommits } from '../runtime/support/faults.js';
import { Feed } from '../runtime/support/feed.js';
import { inMemory, type Run, sorted } from '../runtime/support/jobs.js';
import { feedBatch, jobOf, LOOPS, type Sale, salesOf } from '../runtime/support/workloads.js';

const CASES = Object.keys(LOOPS).flatMap((name) => [1, 3].map((tasks) => ({ name, tasks })));

describe('a job that is stopped again and again while its loop drains', () => {
  it.for(CASES)('ends, and not before its last record: $name (parallelism $tasks)', async ({ name, tasks }) => {
    const { expected } = LOOPS[name]!;
    const batches = salesOf(tasks).slice(0, 2);
    const feed = new Feed<Sale>();
    batches.forEach((batch, index) => feedBatch(feed, batch, index, tasks));
    const job = jobOf(LOOPS[name]!, feed.end(), tasks);
    const { log, store } = inMemory();

    let starts = 0;
    for (let ended = false; !ended; starts++) {
      const commits = new Map<number, number>();
      // A task's first two commits are its takeover and its first checkpoint. Later starts get longer, so that each input has its turn.
      const stopping = aroundCommits(log, async (commit, task) => {
        await commit();
        commits.set(task, (commits.get(task) ?? 0) + 1);
        if (task > 0 && commits.get(task) === 3 + (starts % 10)) void run.stop();
      });
      const run: Run = job.start({ log: stopping, store }, { checkpointInterval: 0 });
      ({ ended } = await run.done);
    }
    expect(sorted(await job.output(log))).toEqual(sorted(expected(batches.flat())));
    expect(starts).toBeGreaterThan(3);
  });
});
