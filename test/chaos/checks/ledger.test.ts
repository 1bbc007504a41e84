import { describe, expect, it } from 'vitest';
import { type Payment, type Result, TOPICS } from '../workload.js';
import { batchResults } from './batch.js';
import { Ledger } from './ledger.js';

const PAYMENTS: Payment[] = [
  { id: 0, account: 'a1', amount: 5, time: 900 },
  { id: 1, account: 'a1', amount: 7, time: 100 },
  { id: 2, account: 'b1', amount: 1, time: 1200 },
];
const due = batchResults(PAYMENTS, 1500);
const first: Result = { kind: 'booking', key: 'a1', sequence: 1, of: 0, value: 5 };
const total: Result = { kind: 'total', key: '1', of: 0, value: 17 };

function ledgerOf(...results: Result[]): Ledger {
  const ledger = new Ledger();
  for (const result of results) ledger.add(TOPICS.piped, result);
  return ledger;
}

describe('the checks of a chaos run', () => {
  it('accept right results, and miss those still to come', () => {
    const ledger = ledgerOf(first, total);
    expect(() => ledger.compare(due)).not.toThrow();
    expect(ledger.lacking(due)).toContain('the bookings of a1');
  });

  it('refuse a payment that was late', () => {
    expect(() => ledgerOf({ ...first, late: true })).toThrow('a payment was late');
  });

  it('refuse a sequence that repeats or skips', () => {
    expect(() => ledgerOf(first, first)).toThrow('sequence 1 follows 1');
    expect(() => ledgerOf(first, { ...first, sequence: 3 })).toThrow('sequence 3 follows 1');
  });

  it('refuse a payment that is booked twice under new numbers', () => {
    expect(() => ledgerOf(first, { ...first, sequence: 2, value: 10 }).compare(due)).toThrow('Number 2 of');
  });

  it('refuse a window that is wrong, fires twice or fires early', () => {
    expect(() => ledgerOf({ ...total, value: 5 }).compare(due)).toThrow('"value":17');
    expect(() => ledgerOf(total, total).compare(due)).toThrow('gives nothing');
    expect(() => ledgerOf(total, { ...total, of: 1000, value: 1 }).compare(due)).toThrow('gives nothing');
  });
});
