import { expect, it, onTestFinished, vi } from 'vitest';
import { progressBar } from '../../../connectors/file/progress-bar.js';
import { read, save } from './read-file.js';

const CLEAR = '\r\x1b[K';

/** Collects what goes to standard error, while each look at the clock finds it a second later. */
function capture(isTTY: boolean): string[] {
  const written: string[] = [];
  const before = { isTTY: process.stderr.isTTY, write: process.stderr.write };
  Object.assign(process.stderr, { isTTY, write: (text: string) => written.push(text) > 0 });
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  vi.stubEnv('TERM', 'xterm');
  onTestFinished(() => {
    Object.assign(process.stderr, before);
    clock.mockRestore();
    vi.unstubAllEnvs();
  });
  return written;
}

const path = save(`"${'x'.repeat(97)}"\n`.repeat(40_000), 'big.jsonl');

it('shows on a terminal how far a file is read, and leaves nothing behind', async () => {
  const written = capture(true);
  await read(path);
  expect(written.pop()).toBe(CLEAR);
  const shares = written.map((line) => Number(/\[[#-]{24}\] (\d+)% [\d.]+ MB of big\.jsonl$/.exec(line)![1]));
  expect(shares).toEqual(shares.toSorted((a, b) => a - b));
  expect([shares[0]! < 50, shares.at(-1)]).toEqual([true, 100]);
});

it.each([
  [false, undefined],
  [true, false],
])('writes nothing with isTTY %s and progress %s', async (isTTY, progress) => {
  const written = capture(isTTY);
  expect((await read(path, { progress })).values).toHaveLength(40_000);
  expect(written).toEqual([]);
});

it('makes way for a log line', () => {
  const written = capture(true);
  const bar = progressBar('standard input')!;
  bar.update(undefined, 2e6);
  process.stderr.write('A warning.\n');
  bar.remove();
  expect(written).toEqual([`${CLEAR}2.0 MB of standard input`, CLEAR, 'A warning.\n']);
});
