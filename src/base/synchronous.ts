import { Mistake } from './mistakes.js';

/** Whether a value is a promise of any kind. Query builders and promise libraries do not use the built-in Promise. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && typeof (value as PromiseLike<unknown> | null)?.then === 'function';
}

/**
 * The error for a user's function that is async but must not be. `what` is the evidence: "The function returned a
 * promise".
 */
export function notSynchronous(what: string): Mistake {
  return new Mistake(
    `${what}, but it must be synchronous. To call a service, use AsyncDataStream.orderedWait or unorderedWait.`,
  );
}

/** Returns the result of a user's function unchanged. Throws if it is a promise, which the runtime would not await. */
export function synchronous<R>(result: R, what = 'The function'): R {
  if (!isThenable(result)) return result;
  abandon(result);
  throw notSynchronous(`${what} returned a promise`);
}

/**
 * Ignores the outcome of a promise that the caller is about to refuse with an error. Otherwise a rejection of that
 * promise would be unhandled, and would end the process.
 */
export function abandon(value: unknown): void {
  if (value instanceof Promise) value.catch(() => {});
}
