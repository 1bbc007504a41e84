// Reads processes' CPU time and memory from Linux's /proc, and pins processes to cores.
import { readdirSync, readFileSync } from 'node:fs';
import { run } from '../../test/services/system/commands.js';

const TICKS_PER_SECOND = 100;

function statusOf(pid: number, field: string): string | undefined {
  return new RegExp(`^${field}:\\s*(\\S+)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
}

export const nameOf = (pid: number): string | undefined => statusOf(pid, 'Name');
export const rssMb = (pid: number): number => Number(statusOf(pid, 'VmRSS') ?? 0) / 1024;

/**
 * Adds up the first `fields` CPU times in a `stat` file. In order, they are the user and system time of the process
 * itself, and then those of its children that have exited. See proc(5).
 */
function secondsIn(stat: string, fields: number): number {
  const times = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 11 + fields);
  return times.reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
}

/** The CPU time of all threads of a process and of its exited children, such as Redis's child that rewrites its log. */
export function cpuSeconds(pid: number): number {
  return secondsIn(readFileSync(`/proc/${pid}/stat`, 'utf8'), 4);
}

/** The CPU time of a JVM's JIT compiler threads. It shows whether the warm-up was long enough. */
export function compilerSeconds(pid: number): number {
  let seconds = 0;
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    try {
      const stat = readFileSync(`/proc/${pid}/task/${thread}/stat`, 'utf8');
      if (/\(C[12] Compiler/.test(stat)) seconds += secondsIn(stat, 2);
    } catch {
      // The thread has just ended.
    }
  }
  return seconds;
}

/** The steal time of these cores: how long the host of a virtual machine has kept them from running. */
export function stolenSeconds(cores: readonly number[]): number {
  const stat = readFileSync('/proc/stat', 'utf8');
  const ticksOf = (core: number): number => Number(new RegExp(`^cpu${core}( \\d+){8}`, 'm').exec(stat)?.[1] ?? 0);
  return cores.reduce((sum, core) => sum + ticksOf(core), 0) / TICKS_PER_SECOND;
}

/** Reads a list such as `0,2-3`. */
export function parseCores(list: string): number[] {
  return list.split(',').flatMap((range) => {
    const [from, to = from] = range.split('-').map(Number) as [number, number?];
    return Array.from({ length: to - from + 1 }, (_, at) => from + at);
  });
}

export const allowedCores = (): number[] => parseCores(statusOf(process.pid, 'Cpus_allowed_list')!);

/** Restricts a process to these cores. Threads and children that it starts later inherit the restriction. */
export async function pin(pid: number, cores: readonly number[]): Promise<void> {
  await run('taskset', ['--all-tasks', '--pid', '--cpu-list', cores.join(), String(pid)]);
}
