import { setTimeout as sleep } from 'node:timers/promises';

/**
 * The default time limit of a wait, in milliseconds. It is far longer than any recovery takes, and shorter than the
 * minute after which Kafka aborts a transaction.
 */
const PATIENCE = 55_000;

/** Holds a run's first failure, and provides waits that end at that failure or at a time limit. */
export class Watch {
  private readonly failed = new AbortController();

  readonly fail = (error: unknown): void => this.failed.abort(error);

  check(): void {
    this.failed.signal.throwIfAborted();
  }

  /** Waits for `work`. `what` names it in the message of a timeout, as in "Waited 55 s in vain for …". */
  async wait<T>(what: string | (() => string), work: Promise<T>, limit = PATIENCE): Promise<T> {
    const { signal } = this.failed;
    let stop!: () => void;
    const stopped = new Promise<never>((_, reject) => (stop = () => reject(signal.reason)));
    const timer = setTimeout(() => {
      this.fail(new Error(`Waited ${limit / 1000} s in vain for ${typeof what === 'string' ? what : what()}.`));
    }, limit);
    signal.addEventListener('abort', stop);
    if (signal.aborted) stop();
    try {
      return await Promise.race([stopped, work]);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    }
  }

  until(
    what: string | (() => string),
    holds: () => unknown,
    { limit, every = 20 }: { limit?: number; every?: number } = {},
  ): Promise<void> {
    const poll = async (): Promise<void> => {
      while (!this.failed.signal.aborted && !(await holds())) await sleep(every);
    };
    return this.wait(what, poll(), limit);
  }
}
