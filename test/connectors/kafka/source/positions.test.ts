import { expect, it } from 'vitest';
import { positionsOf, snapshotOf, splitNumber, taskOf } from '../../../../connectors/kafka/source/positions.js';

// Stored jobs hold these. Mend the reader, and never the data.
const FORMAT_1 = [1, 'orders', [[2, 17, Infinity, null]]];
const FORMAT_2 = [
  2,
  null,
  [],
  [
    ['abc', [[0, 5, 9, 1000]]],
    ['quiet', []],
  ],
];

it('opens both stored formats, and stays with the first while there is one topic', () => {
  expect(positionsOf(FORMAT_1)).toEqual({ first: 'orders', topics: new Map([['orders', [[2, 17, Infinity, null]]]]) });
  expect(positionsOf(FORMAT_2)).toEqual({
    first: null,
    topics: new Map([
      ['abc', [[0, 5, 9, 1000]]],
      ['quiet', []],
    ]),
  });
  for (const stored of [FORMAT_1, FORMAT_2]) expect(snapshotOf(positionsOf(stored))).toEqual(stored);
  expect(() => positionsOf([3])).toThrow(/format version 3/);
});

it('keeps the task and the number of a partition, on which stored positions and watermarks depend', () => {
  expect([taskOf(5, 'orders', 'orders', 3), splitNumber(5, 'orders', 'orders')]).toEqual([2, 5]);
  // The SHA-256 of "abc" begins so, as FIPS 180 has it.
  const hash = 0xba7816bf;
  expect([taskOf(5, 'abc', null, 7), splitNumber(5, 'abc', null)]).toEqual([(hash + 5) % 7, hash * 2 ** 20 + 5]);
});
