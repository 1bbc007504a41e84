import { spawn } from 'node:child_process';
import { expect, it } from 'vitest';
import { endProcess, identify, isRunning } from './system/processes.js';

it("keeps the product's settings out of the tests' environment", () => {
  expect(Object.keys(process.env).filter((name) => /^KEYSHED_(?!TEST_)/.test(name))).toEqual([]);
});

it('spares a process that has since been given a recorded id', async () => {
  const other = spawn(process.execPath, ['--eval', 'setTimeout(() => {}, 60_000)']);
  const id = identify(other.pid!);
  await endProcess({ pid: id.pid, started: 'at another time' });
  expect(isRunning(id)).toBe(true);
  await endProcess(id);
  expect(isRunning(id)).toBe(false);
});
