import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { keyshed, type NodeProcess, scratch, scratchFile } from '../../service/keyshed-process.js';
import { keyshedRun, ON_KAFKA } from '../../service/on-kafka.js';
import { unique } from '../../support/unique.js';

/** Copies a column to a file. Its function fails once, at the number `failAt`. */
const file = scratchFile(
  'copy.mjs',
  `import { defineJob, fileSink, fileSource } from 'keyshed';
  let failed = false;
  export default defineJob('copy', (env, { output, failAt }) => {
    env.fromSource(fileSource({ path: '-', columns: { n: 'integer' } })).map(({ n }) => {
      if (n === Number(failAt) && !failed) throw new Error('Not now', (failed = true));
      return n;
    }).sinkTo(fileSink({ path: output }));
  });`,
);

const numbers = (from: number, to: number): string =>
  Array.from({ length: to - from }, (_, n) => `${from + n}\n`).join('');

function newJob(failAt = -1) {
  const output = join(scratch, `${unique('copy')}.jsonl`);
  const job = { file, name: unique('copy'), params: { output, failAt } };
  const written = (): string => (existsSync(output) ? readFileSync(output, 'utf8') : '');
  const holds = (text: string): Promise<void> => expect.poll(() => written() === text, { timeout: 60_000 }).toBe(true);
  return { output, written, holds, start: () => keyshedRun(job, { KEYSHED_SESSION_TIMEOUT: '2s' }) };
}

function fed(process: NodeProcess, input: string | Buffer): NodeProcess {
  process.child.stdin.on('error', () => undefined).end(input);
  return process;
}

describe('a job that reads standard input', () => {
  it('takes records as they come, recovers in its process, and stops while it waits', async () => {
    const { start, holds } = newJob(50_000);
    const running = start();
    running.child.stdin.write('n\n0\n');
    await holds('0\n');
    for (const [from, to] of [
      [1, 20_000],
      [20_000, 40_000],
      [40_000, 60_000],
    ] as const) {
      running.child.stdin.write(numbers(from, to));
      await holds(numbers(0, to));
    }
    const { code, stderr } = await running.kill('SIGTERM');
    expect([code, stderr]).toEqual([0, expect.stringMatching(/at standard input, line 50002: Not now Restart 1/)]);
  });

  it('goes on after SIGKILL if it gets the same input from the beginning, and refuses any other', async () => {
    const { start, holds, written } = newJob();
    const first = start();
    first.child.stdin.write(`n\n${numbers(0, 1000)}10`);
    await holds(numbers(0, 1000));
    await first.kill('SIGKILL');
    expect(await fed(start(), `n\n${numbers(1000, 3000)}`).fails()).toMatch(
      /INPUT_CHANGED: .*again from its beginning/,
    );
    await fed(start(), gzipSync(`n\n${numbers(0, 3000)}`)).succeeds();
    expect(written()).toBe(numbers(0, 3000));
  });

  it('is refused with several workers', async () => {
    const args = ['run', file, '--as', unique('copy'), '--workers', '2', '--param', `output=${newJob().output}`];
    expect(await fed(keyshed(args, ON_KAFKA), 'n\n1\n').fails()).toContain('the processes of --workers');
  });
});
