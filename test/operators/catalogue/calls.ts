import { setTimeout as sleep } from 'node:timers/promises';
import { AsyncDataStream } from 'keyshed';
import type { Reading } from '../support/script.js';
import { byKey, type Entries, spoil, sumOf } from './entry.js';
import { periodic } from './plain-windows.js';

/** No result, one or two. */
const resultsOf = ({ id, n }: Reading): number[][] => Array.from({ length: n % 3 }, (_, index) => [id, index]);

async function lookUp(reading: Reading): Promise<number[][]> {
  const [results, millis] = [resultsOf(reading), reading.n];
  spoil(reading);
  await sleep(millis);
  return results;
}

export const CALLS: Entries = {
  'ordered async calls': {
    build: (readings) => AsyncDataStream.orderedWait(readings, lookUp, { timeout: '1m', capacity: 3 }),
    expected: (all) => all.flatMap(resultsOf),
    onTime: true,
  },
  'unordered async calls': {
    build: (readings) => AsyncDataStream.unorderedWait(readings, lookUp, { timeout: '1m', capacity: 5 }),
    expected: (all) => all.flatMap(resultsOf),
    open: 'between watermarks',
    onTime: true,
  },
  'async calls that are retried, before a window': {
    build(readings) {
      const tried = new Set<number>();
      const atSecondAttempt = async (reading: Reading): Promise<Reading[]> => {
        if (tried.has(reading.id)) return [reading];
        tried.add(reading.id);
        throw new Error('Try again.');
      };
      const options = { timeout: '1m', retry: { attempts: 2, delay: 3 } } as const;
      return byKey(AsyncDataStream.unorderedWait(readings, atSecondAttempt, options))
        .timeWindow(10)
        .sum('n')
        .project('key', 'n');
    },
    expected: (all) => periodic(all, 10).map(({ key, records }) => [key, sumOf(records)]),
    open: 'equal timers',
    onTime: true,
  },
};
