import { setImmediate as yieldToIo } from 'node:timers/promises';

/*
 * Tasks with a backlog take turns at the process's one core. A turn is many batches long, as a task's keys then stay in
 * the processor's cache. The event loop runs after each batch, and a task that waits for anything else loses its turn.
 */
const LONGEST_TURN_MILLIS = 25;
/** Turns shrink so that all tasks have had one in about this time. */
const ROUND_MILLIS = 200;

/** In the order in which they asked. */
const waiting = new Map<object, () => void>();
let current: object | undefined;
let turnEnds = 0;
let dealing = false;

/** Resolves when this task may run its next batch. */
export function nextTurn(task: object): Promise<void> {
  if (!dealing) void deal();
  return new Promise((resolve) => waiting.set(task, resolve));
}

async function deal(): Promise<void> {
  dealing = true;
  for (await yieldToIo(); waiting.size > 0; await yieldToIo()) {
    const now = performance.now();
    if (!current || !waiting.has(current) || now >= turnEnds) {
      current = waiting.keys().next().value!;
      turnEnds = now + Math.min(LONGEST_TURN_MILLIS, ROUND_MILLIS / waiting.size);
    }
    waiting.get(current)!();
    waiting.delete(current);
  }
  current = undefined;
  dealing = false;
}
