import { expect, it } from 'vitest';
import { Milestones } from '../../src/base/milestones.js';

it('gives the value of the last milestone that a position has reached', () => {
  const milestones = new Milestones();
  milestones.add(10, 1);
  milestones.add(20, 2);
  milestones.add(30, 2);
  expect([2, 3].map((value) => milestones.thresholdFor(value))).toEqual([20, Infinity]);
  expect([9, 10, 19, 20, 99].map((position) => milestones.reachedAt(position))).toEqual([-Infinity, 1, 1, 2, 2]);
});

it('never gives a value early when it has had to forget milestones, and still reaches the first and the last', () => {
  const milestones = new Milestones();
  for (let at = 1; at <= 1000; at++) milestones.add(at, at);
  const values = Array.from({ length: 1001 }, (_, position) => milestones.reachedAt(position));
  expect(values.filter((value, position) => value > position)).toEqual([]);
  expect([values[1], values[1000]]).toEqual([1, 1000]);
});
