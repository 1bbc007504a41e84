// 20,000 real flights, and what a plain batch calculation makes of them. It shares no code with the jobs.
import { readFileSync } from 'node:fs';
import { inCheckout } from '../../service/keyshed-process.js';
import type { JobCommand } from '../../service/on-kafka.js';
import { unique } from '../../support/unique.js';

export interface Flight {
  date: string;
  delay: number;
  origin: string;
  destination: string;
}

export const FLIGHTS_FILE = inCheckout('node_modules/vega-datasets/data/flights-20k.json');
export const FLIGHTS = JSON.parse(readFileSync(FLIGHTS_FILE, 'utf8')) as Flight[];

export function dayOf({ date }: Flight): string {
  return date.slice(0, 10).replaceAll('/', '-');
}

/** One JSON line for each airport and day, by day and then airport. */
export function dailyDelayLines(flights: readonly Flight[]): string[] {
  const delays = new Map<string, number[]>();
  for (const flight of flights) {
    const id = `${dayOf(flight)} ${flight.origin}`;
    delays.set(id, [...(delays.get(id) ?? []), flight.delay]);
  }
  return [...delays.keys()].sort().map((id) => {
    const [day, origin] = id.split(' ');
    const own = delays.get(id)!;
    const mean = own.reduce((sum, delay) => sum + delay) / own.length;
    return `{"origin":"${origin}","day":"${day}","flights":${own.length},"meanDelay":${mean},"maxDelay":${Math.max(...own)}}`;
  });
}

export const DAILY_DELAYS = dailyDelayLines(FLIGHTS).sort();

export function sortedValues(records: readonly { value: string | null }[]): (string | null)[] {
  return records.map(({ value }) => value).sort();
}

export interface Shuffle {
  topic: string;
  results: string;
  first: JobCommand;
  second: JobCommand;
}

/** The commands for the demo's two job files, with fresh names. */
export function newShuffle(partitions: number, topic = unique('by-origin')): Shuffle {
  const results = unique('delays');
  return {
    topic,
    results,
    first: {
      file: inCheckout('jobs/flights-by-origin.ts'),
      name: unique('first'),
      params: { input: FLIGHTS_FILE, topic, partitions },
    },
    second: { file: inCheckout('jobs/daily-delays.ts'), name: unique('second'), params: { topic, results } },
  };
}
