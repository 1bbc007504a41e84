import { expect, it } from 'vitest';
import { withOwnCode } from '../../src/values/own-code.js';

it('gives each call its own arguments, within a step and across steps', () => {
  const adder = withOwnCode((amount: number) => (value: number) => value + amount);
  expect([adder('a', 1), adder('a', 2), adder('b', 3)].map((add) => add(10))).toEqual([11, 12, 13]);
});

it('falls back on the shared code where a tool has made the source call a helper', () => {
  const named = <F>(fn: F): F => fn;
  const adder = withOwnCode((amount: number) => named((value: number) => value + amount));
  expect(adder('a', 1)(10)).toBe(11);
});
