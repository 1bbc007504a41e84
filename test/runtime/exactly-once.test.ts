// Whole jobs under faults, against a plain calculation. A seed fixes the input and which commits go wrong.
import fc from 'fast-check';
import { type DataStream, TumblingEventTimeWindows } from 'keyshed';
import { describe, it, vi } from 'vitest';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { KeyshedError } from '../../src/base/errors.js';
import type { Backend } from '../../src/runtime/job-setup.js';
import { aroundCommits, ForgetfulStore, overriding } from './support/faults.js';
import { Feed } from './support/feed.js';
import { sorted, TestJob } from './support/jobs.js';

const BATCHES = 24;
const BATCH_MILLIS = 25;
const WINDOW = 100;

interface Sale {
  id: number;
  shop: string;
  amount: number;
  time: number;
}

/** A window of the busiest shop is long enough to be stored in parts. */
function salesOf(seed: number): Sale[][] {
  const shop = fc.oneof(
    fc.constant('busy'),
    fc.nat(40).map((number) => `shop ${number}`),
  );
  const draws = fc.record({ shop, amount: fc.integer({ min: 1, max: 1000 }), ahead: fc.nat(2 * WINDOW) });
  return Array.from({ length: BATCHES }, (_, batch) =>
    fc.sample(draws, { seed: seed * 100 + batch, numRuns: 40, unbiased: true }).map(({ shop, amount, ahead }, at) => ({
      id: batch * 40 + at,
      shop,
      amount,
      time: watermarkAfter(batch - 1) + 1 + ahead,
    })),
  );
}

/** Time starts before 1970. */
const watermarkAfter = (batch: number): number => (batch - 10) * BATCH_MILLIS;
const startOf = (time: number, size: number): number => Math.floor(time / size) * size;
const total = (sales: Sale[]): number => sales.reduce((sum, { amount }) => sum + amount, 0);

function groupsOf(sales: Sale[], keyOf: (sale: Sale) => unknown): Sale[][] {
  const groups = new Map<string, Sale[]>();
  for (const sale of sales) groups.set(String(keyOf(sale)), [...(groups.get(String(keyOf(sale))) ?? []), sale]);
  return [...groups.values()];
}

const byShopAndWindow = (sales: Sale[]): Sale[][] => groupsOf(sales, (sale) => [sale.shop, startOf(sale.time, WINDOW)]);

interface Workload {
  build(sales: DataStream<Sale>): DataStream<any>;
  expected(sales: Sale[]): unknown[];
}

const WORKLOADS: Record<string, Workload> = {
  'a rolling count': {
    build: (sales) =>
      sales
        .map(({ shop }) => ({ shop, count: 1 }))
        .keyBy(({ shop }) => shop)
        .reduce((a, b) => ({ shop: a.shop, count: a.count + b.count })),
    expected: (sales) =>
      groupsOf(sales, ({ shop }) => shop).flatMap((group) => group.map(({ shop }, at) => ({ shop, count: at + 1 }))),
  },
  'windows that keep their records': {
    build: (sales) =>
      sales
        .keyBy(({ shop }) => shop)
        .window(TumblingEventTimeWindows.of(WINDOW))
        .apply((shop, { start }, values) => [[shop, start, sorted(values.map(({ id }) => id))]]),
    expected: (sales) =>
      byShopAndWindow(sales).map((group) => [
        group[0]!.shop,
        startOf(group[0]!.time, WINDOW),
        sorted(group.map(({ id }) => id)),
      ]),
  },
  'reduced windows, aggregated again': {
    build: (sales) =>
      sales
        .keyBy(({ shop }) => shop)
        .window(TumblingEventTimeWindows.of(WINDOW))
        .reduce((a, b) => ({ ...a, amount: a.amount + b.amount }))
        .keyBy(({ shop }) => shop.length)
        .window(TumblingEventTimeWindows.of(2 * WINDOW))
        .aggregate(
          {
            createAccumulator: () => ({ windows: 0, sum: 0 }),
            add: ({ amount }, { windows, sum }) => ({ windows: windows + 1, sum: sum + amount }),
            getResult: (accumulator) => accumulator,
          },
          (length, { start }, [{ windows, sum }]) => [[length, start, windows, sum]],
        ),
    expected: (sales) =>
      groupsOf(sales, ({ shop, time }) => [shop.length, startOf(time, 2 * WINDOW)]).map((group) => [
        group[0]!.shop.length,
        startOf(group[0]!.time, 2 * WINDOW),
        byShopAndWindow(group).length,
        total(group),
      ]),
  },
};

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
      if (this.rollbacks < 30 && this.roll(8) === 0 && this.rolls - this.lastRollback > 20) this.rollBack(store);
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

const CASES = Object.keys(WORKLOADS)
  .flatMap((workload) => [1, 3].flatMap((tasks) => [0, 2 ** 28].map((cacheBytes) => ({ workload, tasks, cacheBytes }))))
  .flatMap((setting, index) => [0, 1].map((round) => ({ ...setting, seed: 1 + 2 * index + round })));

// The cases mostly wait, so all run at once.
vi.setConfig({ maxConcurrency: CASES.length });

describe.concurrent('the output, with failing commits and a Store that loses writes,', () => {
  it.for(CASES)(
    'equals a batch calculation: $workload (parallelism $tasks, cache of $cacheBytes bytes, seed $seed)',
    async ({ workload, tasks, cacheBytes, seed }, { expect }) => {
      const { build, expected } = WORKLOADS[workload]!;
      const batches = salesOf(seed);
      const feed = new Feed<Sale>();
      const job = new TestJob((env) => build(env.setParallelism(tasks).setMaxParallelism(8).fromSource(feed.source)));
      const chaos = new Chaos(seed);
      const run = job.start(chaos.backend, { cacheBytes });
      for (const [index, batch] of batches.entries()) {
        for (let subtask = 0; subtask < tasks; subtask++) {
          const own = batch.filter(({ id }) => id % tasks === subtask);
          const records = own.map((value) => ({ value, timestamp: value.time }));
          feed.add([...records, { watermark: watermarkAfter(index) }], subtask);
        }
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
