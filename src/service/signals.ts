import { constants } from 'node:os';
import { CHILD_MARK } from '../entry/settings/other-variables.js';

/** Calls `stop` when the process is asked to end, until the returned function is called. */
export function onStopSignal(stop: () => void): () => void {
  const isChild = process.env[CHILD_MARK] !== undefined && process.send !== undefined;
  // A second signal ends the process in the default way. A child may get one from the terminal and one from its parent.
  const listen = isChild ? 'on' : 'once';
  process[listen]('SIGINT', stop)[listen]('SIGTERM', stop);
  if (isChild) process.once('disconnect', stop);
  if (isChild && !process.connected) stop();
  return () => void process.off('SIGINT', stop).off('SIGTERM', stop).off('disconnect', stop);
}

/** The kernel drops a signal that a container's first process does not listen for, as while it loads its job files. */
export function endOnUnheardSignals(): void {
  if (process.pid !== 1) return;
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      if (process.listenerCount(signal) === 1) process.exit(128 + constants.signals[signal]);
    });
  }
}
