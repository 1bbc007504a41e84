// Needs a process of its own, because the pool belongs to the whole process.
import { expect, it } from 'vitest';
import { borrowBuffer, growBuffer, Loan, returnBuffer } from '../../../src/values/bytes/buffer-pool.js';

const SIZE = 100_000;
const sameMemory = (a: Buffer, b: Buffer): boolean => a.buffer === b.buffer;

it('lends a buffer again only after it has come back, and only once if it comes back twice', () => {
  const first = borrowBuffer(SIZE);
  expect(sameMemory(borrowBuffer(SIZE), first)).toBe(false);
  returnBuffer(first.subarray(10, 20));
  returnBuffer(first);
  const [second, third] = [borrowBuffer(SIZE - 1), borrowBuffer(SIZE)];
  expect([second.length, sameMemory(second, first), sameMemory(third, first)]).toEqual([SIZE - 1, true, false]);
});

it('never lends out a buffer that it did not make', () => {
  const foreign = Buffer.alloc(2 ** 17);
  returnBuffer(foreign);
  expect(sameMemory(borrowBuffer(foreign.length), foreign)).toBe(false);
});

it('keeps a shared buffer until its last holder is done', () => {
  const bytes = borrowBuffer(SIZE);
  const loan = new Loan(bytes).share();
  loan.release();
  expect(sameMemory(borrowBuffer(SIZE), bytes)).toBe(false);
  loan.release();
  expect(sameMemory(borrowBuffer(SIZE), bytes)).toBe(true);
});

it('keeps the content of a buffer that grows', () => {
  const larger = growBuffer(borrowBuffer(SIZE).fill(7), SIZE, 3 * SIZE);
  borrowBuffer(SIZE).fill(9);
  expect([larger.length, larger.subarray(0, SIZE).equals(Buffer.alloc(SIZE, 7))]).toEqual([3 * SIZE, true]);
});
