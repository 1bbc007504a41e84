import { KeyshedError } from './errors.js';

/** Query builders and promise libraries have promises of their own kind. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && typeof (value as PromiseLike<unknown> | null)?.then === 'function';
}

/** `what` says how a function was found out to be async. */
export function notSynchronous(what: string): KeyshedError {
  return new KeyshedError(
    'FUNCTION_FAILED',
    `${what}, but it must be synchronous. To call a service, use AsyncDataStream.orderedWait or unorderedWait.`,
  );
}

/** Passes on what a user's function returned, unless it is a promise: nothing would wait for that. */
export function synchronous<R>(result: R, what = 'The function'): R {
  if (!isThenable(result)) return result;
  abandon(result);
  throw notSynchronous(`${what} returned a promise`);
}

/** For a promise that is refused: the refusal is the error to report, and its own must not also end the process. */
export function abandon(value: unknown): void {
  if (value instanceof Promise) value.catch(() => {});
}
