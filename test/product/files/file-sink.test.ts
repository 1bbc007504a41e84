import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { FLIGHTS, FLIGHTS_FILE } from '../../jobs/support/flights.js';
import { type Point, runInterrupted } from '../../jobs/support/interrupt.js';
import { inCheckout, scratch } from '../../service/keyshed-process.js';
import { keyshedRun } from '../../service/on-kafka.js';
import { unique } from '../../support/unique.js';

const WRITERS = { stage: 'reduce-1', tasks: [2, 3, 4], keyed: true };

const counts = new Map<string, number>();
const NUMBERED = FLIGHTS.map(({ origin }) => ({
  origin,
  number: counts.set(origin, (counts.get(origin) ?? 0) + 1).get(origin),
}));

function newJob() {
  const params = { input: FLIGHTS_FILE, folder: join(scratch, unique('out')), topic: unique('numbered') };
  return { file: inCheckout('test/product/files/numbering-job.ts'), name: unique('numbering'), params };
}

function linesIn(folder: string, extension: string): string[][] {
  return [1, 2, 3].map((task) =>
    readFileSync(join(folder, `out.${task}-of-3.${extension}`), 'utf8')
      .split('\n')
      .slice(0, -1),
  );
}

function expectEachOnce(folder: string): void {
  expect(readdirSync(folder)).toHaveLength(6);
  expect(linesIn(folder, 'jsonl').flat().sort()).toEqual(NUMBERED.map((flight) => JSON.stringify(flight)).sort());
  const tables = linesIn(folder, 'csv');
  expect(tables.map((lines) => lines.shift())).toEqual(Array(3).fill('origin,number'));
  expect(tables.flat().sort()).toEqual(NUMBERED.map(({ origin, number }) => `${origin},${number}`).sort());
}

describe('fileSink at parallelism 3 on Kafka and Redis', () => {
  it.each<Point>(['before the Kafka commit', 'after the Kafka commit'])(
    'writes each record once if it is killed %s',
    async (point) => {
      const job = newJob();
      const { signal, stderr } = await runInterrupted(job, WRITERS, point).exit;
      expect(signal, stderr).toBe('SIGKILL');
      const { folder } = job.params;
      expect(readdirSync(folder).filter((name) => name.endsWith('.pending'))).not.toEqual([]);
      const written = linesIn(folder, 'jsonl').flat().length;
      expect(written > 0 && written < FLIGHTS.length).toBe(true);
      await keyshedRun(job).succeeds();
      expectEachOnce(folder);
    },
  );

  it('writes each record once if a worker freezes after a commit, and wakes when another has finished the job', async () => {
    const job = newJob();
    const frozen = runInterrupted(job, WRITERS, 'pause');
    await frozen.says('"task"', 'stdout');
    frozen.child.kill('SIGSTOP');
    await keyshedRun(job).succeeds();
    frozen.child.kill('SIGCONT');
    frozen.child.stdin.end();
    await frozen.succeeds();
    expectEachOnce(job.params.folder);
  });
});
