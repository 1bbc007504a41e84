// Map and list state against a Map and an array, across checkpoints, evictions and restores.
import fc from 'fast-check';
import type { DataStream, Key } from 'keyshed';
import type { ScriptStep } from 'keyshed/testing';
import { expect, it } from 'vitest';
import { play, valuesOf } from '../operators/support/play.js';
import { SEEDS } from '../support/seeds.js';

type Command =
  | [name: 'put', key: number, value: string]
  | [name: 'remove', key: number]
  | [name: 'add', value: string]
  | [name: 'keepLast', items: number]
  | [name: 'clearMap' | 'clearList'];

/** They look alike, and are all different keys. */
const KEYS: Key[] = [1, '1', 1.5, true, 'true', [1], '[1]', [1, 'a'], ['1', 'a'], '', 2n ** 60n];

const key = fc.nat(KEYS.length - 1);
// Long values take an entry over the size at which it is stored in parts, and removing them takes it back.
const value = fc.tuple(fc.nat(999), fc.constantFrom(0, 0, 200, 1100)).map(([n, length]) => `${n}`.padEnd(length, '.'));
const command = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(fc.constant('put'), key, value) },
  { weight: 5, arbitrary: fc.tuple(fc.constant('remove'), key) },
  { weight: 4, arbitrary: fc.tuple(fc.constant('add'), value) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('keepLast'), fc.integer({ min: 1, max: 3 })) },
  { weight: 1, arbitrary: fc.tuple(fc.constantFrom('clearMap', 'clearList')) },
) as fc.Arbitrary<Command>;

/** The commands between two checkpoints, and whether the second is restored. */
const rounds = fc.array(fc.tuple(fc.array(command, { maxLength: 6 }), fc.boolean()), { minLength: 10, maxLength: 30 });

function modelled(all: Command[][]): unknown[] {
  const map = new Map<number, string>();
  let list: string[] = [];
  return all.map((commands) => {
    for (const command of commands) {
      if (command[0] === 'put') map.set(command[1], command[2]);
      if (command[0] === 'remove') map.delete(command[1]);
      if (command[0] === 'add') list = [...list, command[1]];
      if (command[0] === 'keepLast') list = list.slice(-command[1]);
      if (command[0] === 'clearMap') map.clear();
      if (command[0] === 'clearList') list = [];
    }
    return [Array.from(map, ([at, held]) => [KEYS[at], held]), KEYS.map((_, at) => map.has(at)), map.size === 0, list];
  });
}

const applying = (options: { ttl?: number }) => (all: DataStream<Command[]>) =>
  all
    .keyBy(() => 'key')
    .process((commands, { getMapState, getListState }) => {
      const [map, list] = [getMapState<Key, string>('map', options), getListState<string>('list', options)];
      for (const command of commands) {
        if (command[0] === 'put') map.put(KEYS[command[1]]!, command[2]);
        if (command[0] === 'remove') map.remove(KEYS[command[1]]!);
        if (command[0] === 'add') list.add(command[1]);
        if (command[0] === 'keepLast') list.update(list.get().slice(-command[1]));
        if (command[0] === 'clearMap') map.clear();
        if (command[0] === 'clearList') list.clear();
      }
      return [[map.entries(), KEYS.map((one) => map.contains(one)), map.isEmpty(), list.get()]];
    });

it.for([
  ['cached', undefined, {}],
  ['evicted after each checkpoint', 0, {}],
  ['under a TTL that does not run out', undefined, { ttl: 1000 }],
] as const)(
  'map and list state that is %s holds what a Map and an array would, in their order',
  async ([, cacheBytes, options]) => {
    const holds = fc.asyncProperty(rounds, async (all) => {
      const steps = all.flatMap(([value, restore]): ScriptStep<Command[]>[] =>
        restore ? [{ value }, { snapshotAndRestore: true }] : [{ value }],
      );
      const events = await play({ build: applying(options) }, steps, { paced: true, cacheBytes });
      expect(valuesOf(events)).toEqual(modelled(all.map(([commands]) => commands)));
    });
    await fc.assert(holds, { seed: 1, numRuns: 20 * SEEDS });
  },
);

it('a map under a TTL is empty exactly when its last entry has expired or been removed', async () => {
  const build = (input: DataStream<number>) =>
    input
      .keyBy(() => 'key')
      .process((key, { getMapState }) => {
        const map = getMapState<number, boolean>('map', { ttl: 100 });
        if (key > 0) map.put(key, true);
        else map.remove(-key);
        return [map.isEmpty()];
      });
  // A positive value is put, and a negative one removed. The cleanup timer for all of these is at 200.
  const script: [time: number, value: number, empty: boolean][] = [
    [10, 1, false],
    [20, 2, false],
    [30, 3, false],
    [30, -1, false],
    [40, 1, false],
    [125, -3, false],
    [139, 0, false],
    [140, 0, true],
    [150, 2, false],
    [150, -2, true],
  ];
  const steps = script.flatMap(([processingTime, value]): ScriptStep<number>[] => [{ processingTime }, { value }]);
  expect(valuesOf(await play({ build }, steps))).toEqual(script.map(([, , empty]) => empty));
});
