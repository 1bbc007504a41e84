import { expect, it } from 'vitest';
import { FirstFailure } from '../../src/base/first-failure.js';

it('throws nothing until an error is set, and then the first one every time', async () => {
  const failure = new FirstFailure();
  failure.throwIfSet();
  expect(failure.isSet).toBe(false);

  await Promise.reject(new Error('first')).catch(failure.set);
  failure.set(new Error('second'));
  expect(() => failure.throwIfSet()).toThrow('first');
  expect(() => failure.throwIfSet()).toThrow('first');
});

it('counts a rejection with undefined as a failure', async () => {
  const failure = new FirstFailure();
  failure.set(undefined);
  expect(failure.isSet).toBe(true);
  await expect((async () => failure.throwIfSet())()).rejects.toBeUndefined();
});
