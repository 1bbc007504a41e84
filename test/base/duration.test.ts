import { expect, expectTypeOf, it } from 'vitest';
import { type Duration, showDuration, toMillis } from '../../src/base/duration.js';

it.each<[Duration, number]>([
  [0, 0],
  [250, 250],
  ['500ms', 500],
  ['5s', 5000],
  ['1.1s', 1100],
  ['1m', 60_000],
  ['2h', 7_200_000],
  ['1d', 86_400_000],
])('reads %j as %i ms', (duration, millis) => {
  expect(toMillis(duration, 'The size')).toBe(millis);
});

it.each(['5', '5 s', '5S', '1w', '', '0.5ms', '1m30s', 1.5, NaN, Infinity, null, undefined])(
  'refuses %o, and names the argument',
  (duration) => {
    expect(() => toMillis(duration as Duration, 'The size')).toThrow(/^The size is .*Give whole milliseconds/);
  },
);

it('takes a negative duration only where one makes sense', () => {
  expect(() => toMillis('-8h', 'The bound')).toThrow('at least 0 ms');
  expect(toMillis('-8h', 'The offset', -Infinity)).toBe(-28_800_000);
});

it('spells a duration in the largest unit that is exact', () => {
  expect([0, 1500, 90_000, -3_600_000, 172_800_000].map(showDuration)).toEqual(['0ms', '1500ms', '90s', '-1h', '2d']);
});

it('lets the compiler refuse an unknown unit', () => {
  expectTypeOf<'5s'>().toExtend<Duration>();
  expectTypeOf<'5w'>().not.toExtend<Duration>();
});
