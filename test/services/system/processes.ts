import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Process ids are reused, so a process is known by its id together with the time it started. */
export interface ProcessId {
  pid: number;
  started: string;
}

export function identify(pid: number): ProcessId {
  return { pid, started: startTime(pid) ?? 'already ended' };
}

export function isRunning({ pid, started }: ProcessId): boolean {
  return startTime(pid) === started;
}

/** Signals the process if its id still names it, and waits for its end. */
export async function endProcess(id: ProcessId, signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
  try {
    if (isRunning(id)) process.kill(id.pid, signal);
  } catch (error) {
    if (isRunning(id)) throw error;
  }
  const deadline = Date.now() + 30_000;
  while (isRunning(id)) {
    if (Date.now() > deadline) throw new Error(`Process ${id.pid} still runs 30 s after ${signal}`);
    await sleep(20);
  }
}

function startTime(pid: number): string | undefined {
  return process.platform === 'linux' ? startTimeFromProc(pid) : startTimeFromPs(pid);
}

function startTimeFromProc(pid: number): string | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch {
    return undefined;
  }
  // The fields after the command's name, which may itself hold spaces and brackets. See proc(5).
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, ticksSinceBoot] = [fields[0], fields[17], fields[19]];
  // A zombie holds its ports and files until its last thread has gone.
  if (state === 'Z' && Number(threads) <= 1) return undefined;
  return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}+${ticksSinceBoot}`;
}

function startTimeFromPs(pid: number): string | undefined {
  const env = { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' };
  const { stdout } = spawnSync('ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8', env });
  return stdout?.trim() || undefined;
}
