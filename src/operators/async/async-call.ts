import { setTimeout as sleep } from 'node:timers/promises';
import { deadline } from '../../base/deadline.js';
import { showDuration } from '../../base/duration.js';
import { synchronous } from '../../base/synchronous.js';

/**
 * On a busy thread a call gets longer for each attempt that it may make, but only up to this many. Otherwise a call
 * that may be retried a thousand times would hardly ever time out there.
 */
const MOST_REQUESTS = 8;

/** The timeout and retry rules for calls of an async function. All times are in milliseconds. */
export interface CallPolicy {
  /** The time allowed for all attempts together, including the delays between them. */
  readonly timeout: number;
  /** The maximum number of attempts, including the first. */
  readonly attempts: number;
  /** The delay before the second attempt. It doubles for each further attempt, up to `maxDelay`. */
  readonly delay: number;
  readonly maxDelay: number;
  /** Whether to retry after an attempt that failed with this error. */
  readonly retryError: (error: unknown) => boolean;
  /** Whether to retry after an attempt that succeeded with this result. */
  readonly retryResult: (result: never) => boolean;
}

export class TimedOut extends Error {
  constructor(timeout: number) {
    super(`The call took longer than its timeout of ${showDuration(timeout)}.`);
  }
}

/**
 * Awaits `first`, the first attempt of a call, and retries with `again` as the policy allows. At the timeout it throws
 * TimedOut and aborts `abort`. If the caller aborts `abort`, no further attempt is made.
 */
export async function completeCall<R>(
  first: Promise<R>,
  again: () => Promise<R>,
  policy: CallPolicy,
  abort: AbortController,
): Promise<R> {
  const attempts = async (): Promise<R> => {
    let delays = 0;
    for (let attempt = 1, delay = policy.delay; ; attempt++, delay = Math.min(delay * 2, policy.maxDelay)) {
      const last = attempt === policy.attempts;
      const [outcome] = await Promise.allSettled([attempt === 1 ? first : again()]);
      if (outcome.status === 'rejected') {
        if (last || !synchronous(policy.retryError(outcome.reason), 'ifError')) throw outcome.reason;
      } else if (last || !synchronous(policy.retryResult(outcome.value as never), 'ifResult')) return outcome.value;
      // A stall puts the timeout off, but that must not let in an attempt that the delays alone leave no time for.
      if ((delays += delay) >= policy.timeout) return timedOut;
      await sleep(delay, undefined, { signal: abort.signal });
    }
  };
  let cancel!: () => void;
  const timedOut = new Promise<never>((_, reject) => {
    const expire = (): void => {
      const error = new TimedOut(policy.timeout);
      reject(error);
      abort.abort(error);
    };
    cancel = deadline(policy.timeout, expire, { requests: Math.min(policy.attempts, MOST_REQUESTS), unref: true });
  });
  try {
    return await Promise.race([attempts(), timedOut]);
  } finally {
    cancel();
  }
}
