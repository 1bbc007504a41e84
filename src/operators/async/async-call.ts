import { setTimeout as sleep } from 'node:timers/promises';
import { showDuration } from '../../base/duration.js';
import { synchronous } from '../../base/synchronous.js';

export interface CallPolicy {
  /** For all attempts together. */
  readonly timeout: number;
  readonly attempts: number;
  /** Before the second attempt. It doubles with each further one, up to `maxDelay`. */
  readonly delay: number;
  readonly maxDelay: number;
  readonly retryError: (error: unknown) => boolean;
  readonly retryResult: (result: never) => boolean;
}

export class TimedOut extends Error {
  constructor(timeout: number) {
    super(`The call took longer than its timeout of ${showDuration(timeout)}.`);
  }
}

/**
 * Sees a call through that has begun as `first`: repeats it as the policy says, and gives up with TimedOut. The
 * controller is aborted at the timeout, and whoever else aborts it ends the repeating.
 */
export async function completeCall<R>(
  first: Promise<R>,
  again: () => Promise<R>,
  policy: CallPolicy,
  abort: AbortController,
): Promise<R> {
  const attempts = async (): Promise<R> => {
    for (let attempt = 1, delay = policy.delay; ; attempt++, delay = Math.min(delay * 2, policy.maxDelay)) {
      const last = attempt === policy.attempts;
      const [outcome] = await Promise.allSettled([attempt === 1 ? first : again()]);
      if (outcome.status === 'rejected') {
        if (last || !synchronous(policy.retryError(outcome.reason), 'ifError')) throw outcome.reason;
      } else if (last || !synchronous(policy.retryResult(outcome.value as never), 'ifResult')) return outcome.value;
      await sleep(delay, undefined, { signal: abort.signal });
    }
  };
  let timer: NodeJS.Timeout | undefined;
  const timedOut = new Promise<never>((_, reject) => {
    if (policy.timeout === Infinity) return;
    timer = setTimeout(() => {
      const error = new TimedOut(policy.timeout);
      reject(error);
      abort.abort(error);
    }, policy.timeout).unref();
  });
  try {
    return await Promise.race([attempts(), timedOut]);
  } finally {
    clearTimeout(timer);
  }
}
