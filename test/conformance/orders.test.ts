// Tests the normalizations in orders.ts. One that ignores too much of the order would hide real differences.
import { describe, expect, test } from 'vitest';
import type { Row } from './case.js';
import { equalTimers, equalWindowEnds, withinEachChannel } from './orders.js';

const row = (timestamp: number, ...value: unknown[]): Row => ({ value, timestamp });

describe('the order of windows', () => {
  test('is free among those that one watermark closes at the same end', () => {
    expect(equalWindowEnds([row(9, 'b'), row(9, 'a'), { watermark: 9 }])).toEqual([
      row(9, 'a'),
      row(9, 'b'),
      { watermark: 9 },
    ]);
  });

  test.each([
    ['different ends', [row(9, 'b'), row(4, 'a'), { watermark: 9 }]],
    ['the rows of one key', [row(9, 'a', 2), row(9, 'a', 1), { watermark: 9 }]],
    ['what late records fire', [{ watermark: 9 }, row(9, 'b'), row(9, 'a'), { watermark: 20 }]],
    ['what fires early', [row(9, 'b'), row(9, 'a'), { watermark: 5 }]],
  ])('is kept for %s', (_name, output) => expect(equalWindowEnds(output)).toEqual(output));
});

test('only timers of the same time change places', () => {
  const [a5, b5, a3] = [row(5, 'a', 'timer', 5), row(5, 'b', 'timer', 5), row(3, 'a', 'timer', 3)];
  const record = row(5, 'c', 'record');
  expect(equalTimers([record, b5, a5, a3])).toEqual([record, a5, b5, a3]);
});

test('channels keep their own order, and no row or watermark is lost', () => {
  const sorted = withinEachChannel((value) => value[0])([row(0, 1, 'z'), { watermark: 1 }, row(0, 0), row(0, 1, 'y')]);
  expect(sorted).toEqual([row(0, 0), row(0, 1, 'z'), row(0, 1, 'y'), { watermark: 1 }]);
});
