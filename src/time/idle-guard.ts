import { Milestones } from '../base/milestones.js';

/*
 * An input that has said "I am idle" may have stopped, crashed or lost its broker since then, while new records pile up
 * for it. If the watermark went on without it, those records would be late.
 *
 * So an idle input must show that it is still without records. It does that with a catch-up time: a time by the
 * machine's clock, which means "all that my sources held at that time has been passed on". When the other inputs raise
 * the watermark at clock time t, the rise waits until each input that is left out has a catch-up time of t or later.
 * An input that has a backlog can only say so after it has passed that backlog on, and then it counts again.
 */

/** The catch-up time of an input that has not given one yet. */
export const NEVER_CAUGHT_UP = -Infinity;
/** The catch-up time of an input that cannot get records, such as a task that has no partitions. It fits into JSON. */
export const ALWAYS_CAUGHT_UP = Number.MAX_SAFE_INTEGER;

/** An input that does not count towards a watermark, because it is idle or has only just woken. */
export interface LeftOut {
  readonly watermark: number;
  readonly caughtUpAt: number;
}

/** Delays each rise of one watermark until the inputs that it leaves out have caught up with the time of that rise. */
export class IdleGuard {
  /** The catch-up time that a delayed rise waits for, or NEVER_CAUGHT_UP if nothing is delayed. */
  waitsFor = NEVER_CAUGHT_UP;
  /** The watermarks that the counting inputs have reached, by the clock time at which they reached them. */
  private readonly rises = new Milestones();
  private wanted = -Infinity;
  /** The catch-up times that wait behind a delayed rise, by the watermark that must go before them. */
  private readonly catchUps = new Milestones();
  /** The newest catch-up time, until it has been passed on. */
  private queued: number | undefined;
  private passedOn = NEVER_CAUGHT_UP;

  constructor(private readonly now: () => number = Date.now) {}

  /** Returns how far the watermark may go now, if the inputs that count would take it to `wanted`. */
  allow(wanted: number, leftOut: readonly LeftOut[] | undefined): number {
    this.wanted = wanted;
    this.waitsFor = NEVER_CAUGHT_UP;
    if (!leftOut) return wanted;
    // An input cannot be harmed by a watermark that it has reached itself.
    const passed = leftOut.filter(({ watermark, caughtUpAt }) => watermark < wanted && caughtUpAt !== ALWAYS_CAUGHT_UP);
    if (passed.length === 0) return wanted;

    this.rises.add(this.now(), wanted);
    const confirmed = this.rises.reachedAt(Math.min(...passed.map(({ caughtUpAt }) => caughtUpAt)));
    if (confirmed >= wanted) return wanted;
    this.waitsFor = this.rises.thresholdFor(wanted);
    return Math.max(confirmed, Math.min(...passed.map(({ watermark }) => watermark)));
  }

  /**
   * Queues a catch-up time behind the rise that is being delayed, if there is one. That rise may still fire windows, and
   * their results are part of what the catch-up time claims to have been passed on.
   */
  queueCatchUp(time: number): void {
    this.queued = time;
    if (this.waitsFor !== NEVER_CAUGHT_UP) this.catchUps.add(this.wanted, time);
  }

  /** The queued catch-up time that may be passed on, if any, now that the watermark has reached `watermark`. */
  takeCatchUp(watermark: number): number | undefined {
    const { queued } = this;
    if (queued === undefined) return undefined;
    if (this.waitsFor === NEVER_CAUGHT_UP) {
      this.queued = undefined;
      return (this.passedOn = queued);
    }
    const time = Math.min(queued, this.catchUps.reachedAt(watermark));
    return time > this.passedOn ? (this.passedOn = time) : undefined;
  }
}
