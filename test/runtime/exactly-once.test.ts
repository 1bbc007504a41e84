// Whole jobs under faults, against a plain calculation. A seed fixes the input and which commits go wrong.
import fc from 'fast-check';
import { describe, it, vi } from 'vitest';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { KeyshedError } from '../../src/base/errors.js';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { SEEDS } from '../support/seeds.js';
import { aroundCommits, ForgetfulStore, overriding } from './support/faults.js';
import { Feed } from './support/feed.js';
import { sorted } from './support/jobs.js';
import { feedBatch, jobOf, LOOPS, type Sale, salesOf, WORKLOADS } from './support/workloads.js';

const COMMIT_FAULTS = ['fails before it takes effect', 'fails after it takes effect', 'is fenced'] as const;

/** A backend on which some commits fail, and whose Store now and then loses writes or answers late. */
class Chaos {
  readonly backend: Backend;
  failedCommits = 0;
  rollbacks = 0;
  private readonly dice: number[];
  private rolls = 0;
  private lastRollback = 0;

  constructor(seed: number) {
    this.dice = fc.sample(fc.nat(999), { seed, numRuns: 1009, unbiased: true });
    const log = new MemoryLog();
    const store = new ForgetfulStore();
    const commits = new Map<number, number>();
    const unreliably = async <R>(call: () => Promise<R>): Promise<R> => {
      for (let turns = this.roll(4); turns > 0; turns--) await new Promise(setImmediate);
      const due = this.roll(8) === 0 || (this.rollbacks === 0 && this.rolls > 30);
      if (this.rollbacks < 30 && due && this.rolls - this.lastRollback > 20) this.rollBack(store);
      return call();
    };
    this.backend = {
      log: aroundCommits(log, async (commit, task, id) => {
        commits.set(task, (commits.get(task) ?? 0) + 1);
        // Each recovery takes a second, so each task has only two.
        const nth = [3 + ((seed + task) % 3), 8 + ((seed * task) % 4)].indexOf(commits.get(task)!);
        if (task === 0 || nth < 0) return commit();
        this.failedCommits++;
        const fault = COMMIT_FAULTS[(seed + task + nth) % COMMIT_FAULTS.length];
        if (fault === 'is fenced') await log.openWriter(id);
        if (fault !== 'fails before it takes effect') await commit();
        throw new KeyshedError('KAFKA_UNAVAILABLE', `The commit ${fault}.`);
      }),
      store: overriding(store, {
        read: (...args) => unreliably(() => store.read(...args)),
        scan: (...args) => unreliably(() => store.scan(...args)),
        apply: (...args) => unreliably(() => store.apply(...args)),
        setRecord: (...args) => unreliably(() => store.setRecord(...args)),
      }),
    };
  }

  private rollBack(store: ForgetfulStore): void {
    this.rollbacks++;
    this.lastRollback = this.rolls;
    store.forget([1, 3, 10, Infinity][this.roll(4)]!);
  }

  private roll(sides: number): number {
    return this.dice[this.rolls++ % this.dice.length]! % sides;
  }
}

const ALL = { ...WORKLOADS, ...LOOPS };

const CASES = Object.keys(ALL)
  .flatMap((workload) => [1, 3].flatMap((tasks) => [0, 2 ** 28].map((cacheBytes) => ({ workload, tasks, cacheBytes }))))
  .flatMap((setting, index) =>
    Array.from({ length: SEEDS }, (_, round) => ({
      ...setting,
      seed: 1 + 2 * index + ((index + round) % 2) + 1000 * (round >> 1),
    })),
  );

// The cases mostly wait, so all run at once.
vi.setConfig({ maxConcurrency: CASES.length });

describe.concurrent('the output, with failing commits and a Store that loses writes,', () => {
  it.for(CASES)(
    'equals a batch calculation: $workload (parallelism $tasks, cache of $cacheBytes bytes, seed $seed)',
    async ({ workload, tasks, cacheBytes, seed }, { expect }) => {
      const { expected } = ALL[workload]!;
      const batches = salesOf(seed);
      const feed = new Feed<Sale>();
      const job = jobOf(ALL[workload]!, feed, tasks);
      const chaos = new Chaos(seed);
      const run = job.start(chaos.backend, { cacheBytes });
      for (const [index, batch] of batches.entries()) {
        feedBatch(feed, batch, index, tasks);
        // Half of the loops get all their input at once, so that the faults meet them while they find out if they are empty.
        if (workload in LOOPS && seed % 2 === 0) continue;
        // Spreads the input over the recoveries, so that state is written and read again many times.
        await new Promise((resolve) => setTimeout(resolve, 150));
      }
      feed.end();

      expect(await run.done).toMatchObject({ ended: true, lateRecords: 0 });
      expect(sorted(await job.output(chaos.backend.log))).toEqual(sorted(expected(batches.flat())));
      expect(chaos.failedCommits).toBeGreaterThan(0);
      expect(chaos.rollbacks).toBeGreaterThan(0);
    },
  );
});
