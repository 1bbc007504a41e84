import { constants } from 'node:os';
import { CHILD_MARK } from '../entry/settings/other-variables.js';

/** Calls `stop` when the process is asked to end. Returns a function that stops listening. */
export function onStopSignal(stop: () => void): () => void {
  const isChild = process.env[CHILD_MARK] !== undefined && process.send !== undefined;
  // Normally this listens once, so that a second signal ends the process at once. A child of --workers keeps listening,
  // because one Ctrl+C can reach it twice: from the terminal, and from its parent.
  const listen = isChild ? 'on' : 'once';
  process[listen]('SIGINT', stop)[listen]('SIGTERM', stop);
  if (isChild) process.once('disconnect', stop);
  if (isChild && !process.connected) stop();
  return () => void process.off('SIGINT', stop).off('SIGTERM', stop).off('disconnect', stop);
}

/**
 * Makes SIGINT and SIGTERM end a container's first process (pid 1) when nothing else handles them, such as while job
 * files are loading. The kernel drops signals that pid 1 has no handler for.
 */
export function exitOnUnhandledSignals(): void {
  if (process.pid !== 1) return;
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      if (process.listenerCount(signal) === 1) process.exit(128 + constants.signals[signal]);
    });
  }
}
