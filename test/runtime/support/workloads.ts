// Jobs over seeded sales, each with a plain calculation of its output.
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { AsyncDataStream, type DataStream, EventTimeSessionWindows, TumblingEventTimeWindows } from 'keyshed';
import { circling, type Lap, lapsOf } from '../../operators/support/laps.js';
import type { Feed } from './feed.js';
import { type AnyStream, sorted, TestJob } from './jobs.js';

const BATCHES = 24;
const BATCH_MILLIS = 25;
const WINDOW = 100;

export interface Sale {
  id: number;
  shop: string;
  amount: number;
  time: number;
}

/** A window of the busiest shop is long enough to be stored in parts. */
export function salesOf(seed: number): Sale[][] {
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
/** Whether a session that ends on a watermark takes the record that touches it depends on which comes first. */
const isOffWatermarks = ({ time }: Sale): boolean => time % BATCH_MILLIS !== 0;
const startOf = (time: number, size: number): number => Math.floor(time / size) * size;
const total = (sales: Sale[]): number => sales.reduce((sum, { amount }) => sum + amount, 0);

function groupsOf(sales: Sale[], keyOf: (sale: Sale) => unknown): Sale[][] {
  const groups = new Map<string, Sale[]>();
  for (const sale of sales) groups.set(String(keyOf(sale)), [...(groups.get(String(keyOf(sale))) ?? []), sale]);
  return [...groups.values()];
}

const byShopAndWindow = (sales: Sale[]): Sale[][] => groupsOf(sales, (sale) => [sale.shop, startOf(sale.time, WINDOW)]);

interface Workload {
  build(sales: DataStream<Sale>): AnyStream;
  expected(sales: Sale[]): unknown[];
}

export const WORKLOADS: Record<string, Workload> = {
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
  'an interval join': {
    build: (sales) =>
      sales
        .filter(({ id }) => id % 8 === 0)
        .keyBy('shop')
        .intervalJoin(sales.keyBy('shop'))
        .between(1, 3)
        .process((a, b) => [[a.id, b.id]]),
    expected: (sales) =>
      sales
        .filter(({ id }) => id % 8 === 0)
        .flatMap((a) =>
          sales.filter((b) => b.shop === a.shop && b.time > a.time && b.time <= a.time + 3).map((b) => [a.id, b.id]),
        ),
  },
  'async calls, then sessions': {
    build: (sales) =>
      slowly(sales.filter(isOffWatermarks))
        .keyBy('shop')
        .window(EventTimeSessionWindows.withGap(1))
        .apply((_shop, _window, values) => [sorted(values.map(({ id }) => id))]),
    expected: (sales) =>
      groupsOf(sales.filter(isOffWatermarks), ({ shop }) => shop).flatMap((group) => {
        const firstOf = (time: number): number =>
          group.some((sale) => sale.time === time - 1) ? firstOf(time - 1) : time;
        return groupsOf(group, ({ time }) => firstOf(time)).map((session) => sorted(session.map(({ id }) => id)));
      }),
  },
  'map state that timers empty': {
    build: (sales) =>
      sales.keyBy('shop').process({
        processElement(sale, { getMapState, timerService }) {
          getMapState<number, Sale>('open').put(sale.id, sale);
          timerService.registerEventTimeTimer(sale.time);
        },
        onTimer(time, { getMapState }) {
          const open = getMapState<number, Sale>('open');
          const due = open.values().filter((sale) => sale.time <= time);
          for (const { id } of due) open.remove(id);
          return due.map(({ id }) => [id, time]);
        },
      }),
    expected: (sales) => sales.map(({ id, time }) => [id, time]),
  },
};

const lapOf = ({ id, amount }: Sale): Lap => [id, amount % 4];

function slowly<T>(stream: DataStream<T>): DataStream<T> {
  return AsyncDataStream.unorderedWait<T, T>(stream, (value: T) => sleep(1, [value as never]), { timeout: '1m' });
}

export const LOOPS: Record<string, Workload> = {
  'a loop through keyed state and async calls': {
    build: (sales) =>
      circling(sales.map(lapOf), (laps) => slowly(laps.keyBy(0).reduce(([id, left]) => [id, left - 1]))),
    expected: (sales) => sales.map(lapOf).flatMap(lapsOf),
  },
  'two loops in a row': {
    build: (sales) =>
      circling(
        circling(sales.map(lapOf), (laps) => laps.map((lap) => lap).startNewChain()),
        (laps) => laps.rebalance().map((lap) => lap),
      ),
    expected: (sales) => sales.map(lapOf).flatMap(lapsOf).flatMap(lapsOf),
  },
  // The last windows fire only once the loop is empty, and their sums then go round again, one of them many times.
  'a loop with windows in it': {
    build(sales) {
      const loop = sales.map((sale) => ({ ...sale, laps: -1 })).iterate();
      const sums = loop
        .filter(({ laps }) => laps < 0)
        .keyBy('shop')
        .window(TumblingEventTimeWindows.of(WINDOW))
        .sum('amount')
        .map((sum) => ({ ...sum, laps: sum.shop === 'busy' ? 6 : 0 }));
      loop.closeWith(sums.union(loop.filter(({ laps }) => laps > 0).map((sum) => ({ ...sum, laps: sum.laps - 1 }))));
      return loop.filter(({ laps }) => laps === 0).project('shop', 'amount');
    },
    expected: (sales) => byShopAndWindow(sales).map((group) => [group[0]!.shop, total(group)]),
  },
};

export function jobOf({ build }: Workload, feed: Feed<Sale>, tasks: number): TestJob<unknown> {
  return new TestJob(
    (env) => build(env.setParallelism(tasks).setMaxParallelism(8).fromSource(feed.source)) as DataStream<unknown>,
  );
}

/** Gives each task its share of a batch, and the watermark that follows the batch. */
export function feedBatch(feed: Feed<Sale>, batch: Sale[], index: number, tasks: number): void {
  for (let subtask = 0; subtask < tasks; subtask++) {
    const own = batch.filter(({ id }) => id % tasks === subtask);
    const records = own.map((value) => ({ value, timestamp: value.time }));
    feed.add([...records, { watermark: watermarkAfter(index) }], subtask);
  }
}
