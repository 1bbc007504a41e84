import { expect, it } from 'vitest';
import { ascending, SortedList } from '../../src/base/sorted-list.js';

const scattered = (count: number): number[] => Array.from({ length: count }, (_, at) => (at * 7919) % count);

it('agrees with a sorted array while it grows to many chunks and shrinks to nothing', () => {
  const list = new SortedList<number>(ascending);
  const model = new Set<number>();
  const items = scattered(2000).map((item) => 2 * item);
  for (const [step, item] of [...items, ...items.toSorted(ascending)].entries()) {
    expect(list.delete(item + 1)).toBeUndefined();
    if (model.delete(item)) {
      expect(list.delete(item)).toBe(item);
    } else {
      list.add(item);
      model.add(item);
    }
    if (step % 50 !== 49) continue;
    const sorted = [...model].sort(ascending);
    expect([list.all(), list.first, list.last]).toEqual([sorted, sorted[0], sorted.at(-1)]);
    expect(list.firstFrom(item + 1)).toBe(sorted.find((other) => other > item));
    expect(list.between(item - 600, item + 600)).toEqual(sorted.filter((other) => Math.abs(other - item) <= 600));
  }
});

it('needs under 15 times the comparisons for 10 times the items', () => {
  const comparisonsFor = (count: number): number => {
    let comparisons = 0;
    const list = new SortedList<number>((a, b) => (comparisons++, a - b));
    for (const item of scattered(count)) list.add(item);
    for (const item of scattered(count)) list.between(item, item + 1);
    for (const item of scattered(count)) list.delete(item);
    return comparisons;
  };
  expect(comparisonsFor(20_000) / comparisonsFor(2000)).toBeLessThan(15);
});
