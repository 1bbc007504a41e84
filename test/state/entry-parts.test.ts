import { expect, it } from 'vitest';
import { MemoryStore } from '../../connectors/memory/memory-store.js';
import type { MapEntries } from '../../src/state/key-entry.js';
import { EVENT_TIME } from '../../src/time/timer-queue.js';
import { openKey, STAGE } from './entry-parts.shared.js';

/** Adds one item to a list at each checkpoint, and loads the key anew at every 100th. */
async function grow(checkpoints: number, lengthAt: (checkpoint: number) => number) {
  const store = new MemoryStore();
  const items = Array.from({ length: checkpoints }, (_, at) => String(at).padEnd(lengthAt(at), '.'));
  let key = await openKey(store, 0);
  let [bytes, mostParts, largestWrite] = [0, 0, 0];
  for (const [version, item] of items.entries()) {
    if (version % 100 === 99) key = await openKey(store, version);
    key.state.push('list', item);
    const written = await key.checkpoint();
    bytes += written;
    largestWrite = Math.max(largestWrite, written);
    mostParts = Math.max(mostParts, key.state.current.parts?.count ?? 0);
  }
  const { state } = await openKey(store, checkpoints);
  expect(state.cell('list')!.value).toEqual(items);
  expect((await store.dump(STAGE, 0)).fields).toHaveLength(1 + state.current.parts!.count);
  return { bytes, mostParts, largestWrite };
}

it('keeps a growing list in few parts, and writes under 15 times the bytes in 10 times the checkpoints', async () => {
  const [small, large] = [await grow(300, () => 200), await grow(3000, () => 200)];
  expect(large.mostParts).toBeLessThan(64);
  expect(large.bytes / small.bytes).toBeLessThan(15);
});

it('does not write a large part again for the sake of small ones', async () => {
  const { bytes, mostParts } = await grow(400, (at) => (at === 5 ? 1_000_000 : 200));
  expect(bytes).toBeLessThan(1_500_000);
  expect(mostParts).toBeLessThan(64);
});

it('merges no more than 4 MB in one write', async () => {
  expect((await grow(40, () => 200_000)).largestWrite).toBeLessThan(4_500_000);
});

it('keeps an entry that has outgrown the cache while it is in use, and no longer', async () => {
  const { state, cache, checkpoint } = await openKey(new MemoryStore(), 0);
  state.push('list', '.'.repeat(200_000));
  await checkpoint();
  const limit = 50_000;
  for (let applied = 1; applied <= 100; applied++) {
    expect(cache.find('key')?.empty).toBe(false);
    cache.evict(applied, limit);
  }
  for (let applied = 101; applied <= 200; applied++) cache.evict(applied, limit);
  expect(cache.bytes).toBeLessThan(limit);
});

it('keeps the order of changes to values, maps and timers when their parts are merged', async () => {
  const store = new MemoryStore();
  const { state, checkpoint } = await openKey(store, 0);
  // This much data that never changes keeps the entry from being rewritten whole.
  state.set('ballast', '.'.repeat(100_000));
  for (let at = 0; at < 100; at++) {
    state.set('value', at);
    state.put('map', at % 3, at);
    state.setTimer(EVENT_TIME, at, 0);
    state.deleteTimer(EVENT_TIME, at - 1, 0);
    expect(await checkpoint()).toBeLessThan(at === 0 ? Infinity : 10_000);
  }
  const { current } = (await openKey(store, 100)).state;
  expect(current.parts!.count).toBeLessThan(40);
  expect(current.cell('value')!.value).toBe(99);
  expect((current.cell('map')!.value as MapEntries).values().flat()).toEqual([0, 99, 1, 97, 2, 98]);
  expect(current.timers[EVENT_TIME]!.all()).toEqual([{ time: 99, tag: 0 }]);
});
