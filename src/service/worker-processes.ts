import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { createLogger, type Logger } from '../base/logger.js';
import type { HttpSettings } from '../entry/settings.js';
import { CHILD_MARK } from '../entry/settings/other-variables.js';
import { onStopSignal } from './signals.js';

/**
 * Implements `--workers`: runs the same command line in `count` child processes. If one child fails, the others commit
 * and stop, and the command fails.
 */
export async function runWorkerProcesses(count: number, http: HttpSettings | undefined, logger: Logger): Promise<void> {
  if (!http) return awaitAll(forkWorkers(count));
  const [{ ChildProcesses }, { listen }] = await Promise.all([
    import('./http/child-processes.js'),
    import('./http/server.js'),
  ]);
  const watched = new ChildProcesses();
  const server = await listen(http, watched, logger);
  const children = forkWorkers(count);
  for (const child of children) watched.add(child);
  await awaitAll(children).finally(() => server.close());
}

function forkWorkers(count: number): ChildProcess[] {
  const [script, ...args] = process.argv.slice(1);
  // Each child gets `--workers 1`. That must come last among the flags to override the user's, but before any `--`.
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const env = { ...process.env, [CHILD_MARK]: '1' };
  return Array.from({ length: count }, () => fork(script!, args.toSpliced(end, 0, '--workers', '1'), { env }));
}

async function awaitAll(children: readonly ChildProcess[]): Promise<void> {
  let stopping = false;
  const stop = (): void => {
    stopping = true;
    for (const child of children) child.kill('SIGTERM');
  };
  const stopListening = onStopSignal(stop);
  await Promise.all(
    children.map(async (child) => {
      const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
      // A child that was still starting dies of the stop signal. It had nothing to commit, so that is no failure.
      if (code === 0 || (stopping && (signal === 'SIGTERM' || signal === 'SIGINT'))) return;
      if (signal) createLogger('error').error(`Worker process ${child.pid} was ended by ${signal}.`);
      process.exitCode ??= code ?? 1;
      stop();
    }),
  );
  stopListening();
}
