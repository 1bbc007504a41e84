import { KeyshedError } from '../base/errors.js';

/** Passes on what a user's function returned, unless it is a promise: nothing would wait for that. */
export function synchronous<R>(result: R): R {
  if (!(result instanceof Promise)) return result;
  // The error below is the one to report; the promise's own must not also end the process.
  result.catch(() => {});
  throw new KeyshedError(
    'FUNCTION_FAILED',
    'The function returned a promise, but it must be synchronous. To call a service, use AsyncDataStream.orderedWait or unorderedWait.',
  );
}
