/*
 * A timeout must measure the service that is waited for, and not this process. While a user's function blocks the
 * thread, or the process is frozen, no request is sent and no reply is read. A plain timer would then fire first, and
 * blame a service that has answered, or that has not even been asked. One more pass of the event loop is not enough,
 * because a connection, a TLS handshake and a large reply each take several.
 *
 * So a deadline waits in steps, with one timer for each. If a timer fires late, the thread was held up, and its step
 * counts only for as long as was planned. One stall of any length thus uses up a small part of the timeout. Yet every
 * step counts, so the deadline also passes on a thread that is always busy.
 */

const STEPS = 16;
/** A timer is late if it is delayed by more than this share of a step, and by more than `JITTER_MILLIS`. */
const LATE_SHARE = 0.25;
const JITTER_MILLIS = 2;
/**
 * If the last step ends late, a reply may be waiting to be read. Up to this many steps are then added, until one ends
 * on time.
 */
const EXTRA_STEPS = 8;
const LONGEST_EXTRA_STEP_MILLIS = 100;

interface DeadlineOptions {
  /** How many requests may be made one after another within the time. Each needs its own passes of the event loop. */
  readonly requests?: number;
  /** If true, the deadline does not keep the process alive. */
  readonly unref?: boolean;
}

/**
 * Calls `expire` after `millis`, unless the returned function is called first. Stalls of the thread hardly count
 * towards that time. Use it in place of `setTimeout` for every wait for something outside the process.
 */
export function deadline(
  millis: number,
  expire: () => void,
  { requests = 1, unref = false }: DeadlineOptions = {},
): () => void {
  const step = millis / ((STEPS * (1 + requests)) / 2);
  let left = millis;
  let extraSteps = EXTRA_STEPS;
  let timer: NodeJS.Timeout | undefined;
  let immediate: NodeJS.Immediate | undefined;

  const wait = (planned: number): void => {
    timer = setTimeout(endStep, Math.ceil(planned), planned, performance.now());
    if (unref) timer.unref();
  };
  const endStep = (planned: number, startedAt: number): void => {
    const elapsed = performance.now() - startedAt;
    const late = elapsed - planned > Math.max(step * LATE_SHARE, JITTER_MILLIS);
    left -= late ? planned : Math.max(planned, elapsed);
    if (left > 0) wait(Math.min(step, left));
    else if (late && extraSteps-- > 0) wait(Math.min(step, LONGEST_EXTRA_STEP_MILLIS));
    // Timers run before the event loop reads its sockets, and immediates run after that.
    else immediate = setImmediate(expire);
  };

  if (millis !== Infinity) wait(Math.max(0, step));
  return () => {
    clearTimeout(timer);
    clearImmediate(immediate);
  };
}

/** Like `AbortSignal.timeout`, but with the clock of a `deadline`. */
export function deadlineSignal(millis: number): AbortSignal {
  const controller = new AbortController();
  const expire = (): void => controller.abort(new DOMException(`No answer within ${millis} ms.`, 'TimeoutError'));
  deadline(millis, expire, { unref: true });
  return controller.signal;
}
