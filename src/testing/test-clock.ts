import { checkInteger } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { JobControl } from '../contracts/context.js';

/** Processing time that stands still until the test moves it. Pass it to `collectEvents`. */
export class TestClock {
  private time: number;
  /** @internal That of the job which uses the clock. A promise while the job starts, with nothing if it fails to. */
  control: JobControl | Promise<JobControl | undefined> | undefined;

  constructor(start = 0) {
    this.time = checkInteger(start, 'The start of a TestClock', Number.MIN_SAFE_INTEGER);
  }

  now(): number {
    return this.time;
  }

  /** Lets the job finish what it has, moves the clock, and resolves when the timers before `time` have done their work. */
  async set(time: number): Promise<void> {
    await (await this.control)?.allCommitted();
    this.time = checkInteger(time, 'The time for a TestClock', this.time);
    await (await this.control)?.allCommitted();
  }

  async advance(duration: Duration): Promise<void> {
    await this.set(this.time + toMillis(duration, 'The argument of advance'));
  }
}
