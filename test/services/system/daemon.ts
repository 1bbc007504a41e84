import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { lastLines, SetupError } from './commands.js';
import { identify, isRunning, type ProcessId } from './processes.js';
import type { Resources } from './resources.js';

export const START_TIMEOUT_MS = 180_000;

export interface Daemon {
  name: string;
  command: string;
  args: string[];
  env?: Record<string, string>;
  /** The server runs in this file's folder. It logs to a file and not a pipe, so that it can outlive its caller. */
  logFile: string;
  /** What the server logs once it takes requests. */
  ready: RegExp;
}

/** Starts a server as a process of its own and waits until it is ready. */
export async function startDaemon(daemon: Daemon, resources: Resources): Promise<ProcessId> {
  const log = openSync(daemon.logFile, 'w');
  const child = spawn(daemon.command, daemon.args, {
    cwd: dirname(daemon.logFile),
    env: { ...process.env, ...daemon.env },
    detached: true,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  await once(child, 'spawn');
  child.unref();
  const id = identify(child.pid!);
  resources.add({ kind: 'process', id });

  const deadline = Date.now() + START_TIMEOUT_MS;
  for (;;) {
    const running = isRunning(id);
    const output = readFileSync(daemon.logFile, 'utf8');
    if (running && daemon.ready.test(output)) return id;
    if (!running || Date.now() > deadline) {
      const what = running ? `was not ready within ${START_TIMEOUT_MS / 1000} s` : 'stopped while starting';
      throw new SetupError(`${daemon.name} ${what}. Its log ends:\n${lastLines(output)}`);
    }
    await sleep(25);
  }
}
