import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { deadline } from '../../src/base/deadline.js';

/** The milliseconds for which the thread has been blocked. They pass on the clock, while no timer can run. */
let blocked = 0;

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'clearImmediate', 'Date'], now: 0 });
  blocked = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => Date.now() + blocked);
});

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

it.each([1, 50, 1000, 3_600_000])('expires after %i ms on a thread that is free', (millis) => {
  const expire = vi.fn();
  deadline(millis, expire);
  vi.advanceTimersByTime(millis - 1);
  expect(expire).not.toHaveBeenCalled();
  vi.advanceTimersByTime(3);
  expect(expire).toHaveBeenCalledOnce();
});

it('leaves the rest of the time after a stall that is longer than the timeout', () => {
  const expire = vi.fn();
  deadline(1000, expire);
  blocked += 60_000;
  vi.advanceTimersByTime(990);
  expect(expire).not.toHaveBeenCalled();
  vi.advanceTimersByTime(20);
  expect(expire).toHaveBeenCalledOnce();
});

it('leaves time to read a reply after a stall at the very end', () => {
  const expire = vi.fn();
  deadline(1000, expire);
  vi.advanceTimersByTime(990);
  blocked += 500;
  vi.advanceTimersByTime(60);
  expect(expire).not.toHaveBeenCalled();
  vi.advanceTimersByTime(50);
  expect(expire).toHaveBeenCalledOnce();
});

it.each([
  [1, 24],
  [8, 80],
])('with %i requests, expires after %i stalls on a thread that is always busy', (requests, expected) => {
  const expire = vi.fn();
  deadline(1152, expire, { requests });
  let stalls = 0;
  for (; expire.mock.calls.length === 0 && stalls < 1000; stalls++) {
    blocked += 5000;
    vi.advanceTimersToNextTimer();
  }
  // The fake timers may take a step of their own for the final immediate.
  expect([expected, expected + 1]).toContain(stalls);
});

it('leaves no timer behind once it is cancelled, and sets none for an infinite time', () => {
  const cancel = deadline(1000, vi.fn());
  vi.advanceTimersByTime(500);
  cancel();
  deadline(Infinity, vi.fn());
  expect(vi.getTimerCount()).toBe(0);
});
