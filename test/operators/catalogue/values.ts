import { setTimeout as sleep } from 'node:timers/promises';
import { AsyncDataStream, BroadcastStateDescriptor, Types } from 'keyshed';
import type { Reading } from '../support/script.js';
import { byKey, type Entries, running, sumOf } from './entry.js';
import { periodic } from './plain-windows.js';

class Money {
  readonly #cents: bigint;

  constructor(cents: number | bigint) {
    this.#cents = BigInt(cents);
  }

  get cents(): bigint {
    return this.#cents;
  }
}

class Basket {
  constructor(
    readonly owner: string,
    readonly prices: Money[],
    readonly note: string,
  ) {}

  add(other: Basket): this {
    this.prices.push(...other.prices);
    return this;
  }

  get total(): number {
    return Number(this.prices.reduce((sum, { cents }) => sum + cents, 0n));
  }
}

const MONEY = Types.CUSTOM<Money>({
  name: 'money',
  matches: (value) => value instanceof Money,
  serialize: ({ cents }) => Buffer.from(String(cents)),
  deserialize: (bytes: Buffer) => new Money(BigInt(bytes.toString())),
});

const basketOf = ({ key, n, note }: Reading): Basket => new Basket(key, [new Money(n)], note);
const withClasses: Pick<Entries[string], 'configure'> = {
  configure: (env) => env.registerType(MONEY).registerType(Types.CLASS(Basket)),
};
const baskets = new BroadcastStateDescriptor<number, Basket>('baskets');

/** A value of each supported kind. Some need the exact encoding, and they share entries with those that do not. */
const KINDS: (() => unknown)[] = [
  () => undefined,
  () => null,
  () => [1.5, NaN, Infinity, -Infinity, 2 ** 53, -(2 ** 31) - 1],
  () => -0,
  () => [1n, -(2n ** 63n)],
  () => 2n ** 80n,
  () => ['', 'é😀', '\0'],
  () => '\ud800',
  () => [true, false],
  () => new Date(86_400_001),
  () => new Date(-1),
  () => Buffer.alloc(700, 7),
  () => new Float64Array([0.1, -0]),
  () => new Uint8Array([1, 2]),
  () => ({ a: undefined, b: null, c: { d: [[], {}] } }),
  () => JSON.parse('{"__proto__":{"a":1},"constructor":2}'),
  () =>
    new Map<unknown, unknown>([
      [1, 'a'],
      ['1', new Set([2n])],
      [[1], undefined],
    ]),
  () => new Set([undefined, 'a', new Date(0)]),
];

const kindOf = ({ id }: Reading): unknown => KINDS[id % KINDS.length]!();

export const VALUES: Entries = {
  'values of every kind, across exchanges and in keyed state': {
    build: (readings) =>
      readings
        .map((reading) => ({ key: reading.key, id: reading.id, kind: kindOf(reading) }))
        .setParallelism(1)
        .keyBy('key')
        .process(({ id, kind }, { getState, getListState, getMapState }) => {
          const [last, list, map] = [getState('last'), getListState('list'), getMapState('map')];
          const seen = [id, last.value(), list.get(), map.values()];
          last.update(kind);
          list.add(kind);
          map.put(id, kind);
          return [seen];
        })
        .rebalance(),
    expected: running((soFar, { id }) => {
      const earlier = soFar.slice(0, -1).map(kindOf);
      return [id, earlier.at(-1), earlier, earlier];
    }),
  },
  'values of every kind as whole records, in async calls and a window': {
    build: (readings) =>
      AsyncDataStream.orderedWait(readings.map(kindOf).setParallelism(1), (kind) => sleep(1, [kind]), { timeout: '1m' })
        .setParallelism(1)
        .countWindowAll(4)
        .apply((_window, kinds) => [kinds]),
    expected: (all) => all.filter(({ id }) => id % 4 === 0).map(({ id }) => all.slice(id, id + 4).map(kindOf)),
  },
  'declared classes in a rolling reduce': {
    ...withClasses,
    build: (readings) =>
      readings
        .map(basketOf)
        .setParallelism(1)
        .keyBy(({ owner }) => owner)
        .reduce((a, b) => a.add(b))
        .rebalance()
        .map((basket) => [basket.owner, basket.prices.length, basket.total]),
    expected: running((soFar, { key }) => [key, soFar.length, sumOf(soFar)]),
  },
  'declared classes in async calls and windows': {
    ...withClasses,
    build: (readings) =>
      AsyncDataStream.orderedWait(readings.map(basketOf), (basket: Basket) => sleep(basket.total % 3, [basket]), {
        timeout: '1m',
      })
        .keyBy(({ owner }) => owner)
        .timeWindow(20, 10)
        .apply((key, { start }, all) => [[key, start, all.reduce((a, b) => a.add(b)).total]]),
    expected: (all) => periodic(all, 20, { slide: 10 }).map(({ key, start, records }) => [key, start, sumOf(records)]),
    open: 'equal timers',
    onTime: true,
  },
  'declared classes in broadcast state': {
    ...withClasses,
    build: (readings) =>
      byKey(readings)
        .connect(readings.broadcast(baskets))
        .process({
          processElement: (_reading, { timerService }) => timerService.registerEventTimeTimer(1000),
          processBroadcastElement: (reading, context) =>
            context.getBroadcastState(baskets).put(reading.id, basketOf(reading)),
          onTimer: (_time, { currentKey, getBroadcastState }) => [
            [
              currentKey,
              getBroadcastState(baskets)
                .values()
                .reduce((a, b) => a.add(b)).total,
            ],
          ],
        }),
    expected: (all) => [...new Set(all.map(({ key }) => key))].map((key) => [key, sumOf(all)]),
    open: 'equal timers',
  },
};
