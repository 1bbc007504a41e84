import { setImmediate as yieldToIo } from 'node:timers/promises';

/*
 * Tasks with a backlog take turns on the process's one thread. A turn lasts for many batches, because the task's keys
 * then stay in the processor's cache. The event loop still runs after each batch. A task that stops to wait for
 * anything else, such as Redis, loses the rest of its turn.
 */
const LONGEST_TURN_MILLIS = 25;
/** With many tasks, turns are shortened so that every task gets a turn within about this time. */
const ROUND_MILLIS = 200;

/** The tasks that wait to run a batch, in the order in which they asked, each with the function that resumes it. */
const waiting = new Map<object, () => void>();
let current: object | undefined;
let turnEnds = 0;
let scheduling = false;

/** Resolves when this task may run its next batch. */
export function nextTurn(task: object): Promise<void> {
  if (!scheduling) void schedule();
  return new Promise((resolve) => waiting.set(task, resolve));
}

/** Resumes one waiting task in each pass of the event loop, until no task is waiting. */
async function schedule(): Promise<void> {
  scheduling = true;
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
  scheduling = false;
}
