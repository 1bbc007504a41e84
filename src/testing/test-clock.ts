import { checkInteger } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { JobControl } from '../contracts/context.js';

/**
 * A clock that stands still until the test moves it, for testing processing-time windows, timers and a state's `ttl`.
 * Pass it to `collectEvents`.
 *
 * @example
 * ```ts
 * const clock = new TestClock(1000);
 * const stamped = env
 *   .fromElements('a')
 *   .process((_value, context) => [context.timerService.currentProcessingTime()]);
 * const [first] = await collectEvents(stamped, { clock });
 * console.log(first);
 * // Prints: { value: 1000, timestamp: undefined }
 * ```
 */
export class TestClock {
  private time: number;
  /**
   * @internal Controls the job that uses this clock. While the job starts it is a promise, which resolves to undefined
   * if the start fails.
   */
  control: JobControl | Promise<JobControl | undefined> | undefined;

  /** `start` is the clock's first time, in milliseconds since 1970. The default is 0. */
  constructor(start = 0) {
    this.time = checkInteger(start, 'The start of a TestClock', Number.MIN_SAFE_INTEGER);
  }

  /** The clock's time, in milliseconds since 1970. */
  now(): number {
    return this.time;
  }

  /**
   * Lets the job finish the records that it has, and then moves the clock to `time`, in milliseconds since 1970. It
   * resolves when the timers before `time` have fired and their results are committed. A timer for exactly `time` does
   * not fire yet. The clock cannot go back.
   */
  async set(time: number): Promise<void> {
    await (await this.control)?.allCommitted();
    this.time = checkInteger(time, 'The time for a TestClock', this.time);
    await (await this.control)?.allCommitted();
  }

  /** Moves the clock forward by `duration`, in the same way as `set`. */
  async advance(duration: Duration): Promise<void> {
    await this.set(this.time + toMillis(duration, 'The argument of advance'));
  }
}
