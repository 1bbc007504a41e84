import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { dailyDelayLines, FLIGHTS, FLIGHTS_FILE } from '../jobs/support/flights.js';
import { unique } from '../support/unique.js';
import { keyshed, scratch } from './keyshed-process.js';

export async function demo(args: string[], env: Record<string, string> = {}) {
  const output = unique('results');
  const exit = await keyshed(['demo', '--output', output, ...args], env).succeeds();
  expect(exit.stderr).toBe('');
  const lines = readFileSync(join(scratch, output), 'utf8').split('\n');
  expect(lines.pop()).toBe('');
  return { lines, stdout: exit.stdout };
}
export const EXPECTED = dailyDelayLines(FLIGHTS);

/** Runs the demo on 20,000 flights. `mode` is how the demo must say that it ran. */
export function flightsTests(mode: string, env: Record<string, string>): void {
  it.each([1, 3, 8])('on flights-20k.json with %i partitions', async (partitions) => {
    const { lines, stdout } = await demo(['--input', FLIGHTS_FILE, '--partitions', String(partitions)], env);
    expect(lines).toEqual(EXPECTED);
    expect(stdout).toMatch(new RegExp(`^Keyshed ran ${mode}.*\nIt read 20,000 flights\\.\n`));
    expect(stdout).toMatch(new RegExp(`Job 2, .*: ${partitions} tasks?, no exchange`));
  });
}
