import { hasCode } from '../../base/errors.js';
import { FirstFailure } from '../../base/first-failure.js';
import { NEVER_CAUGHT_UP } from '../../time/idle-guard.js';
import type { Input } from './inputs.js';

/** Gets a catch-up time (see idle-guard.ts) from one source when it is asked for, and sends it to the operators. */
export class CatchUpAnswer {
  /** The catch-up time that is still owed, if any. */
  private owed: number | undefined;
  private sent = NEVER_CAUGHT_UP;
  /** Whether a request has come since the last check of the source's end began. */
  private checkDue = false;
  private checking = false;
  private readonly failure = new FirstFailure();
  /** For a source that cannot look up its end: the time of the last check, and how often it had been polled by then. */
  private unchecked = { time: NEVER_CAUGHT_UP, polls: 0 };

  constructor(
    private readonly input: Input,
    private readonly wake: () => void,
  ) {}

  /** Whether a check of the source's end has yet to begin. */
  get due(): boolean {
    return this.checkDue && !this.checking && !this.input.ended;
  }

  get busy(): boolean {
    return this.due || this.checking;
  }

  request(time: number): void {
    this.owed = Math.max(time, this.owed ?? time);
    this.checkDue = true;
  }

  /** Begins to look up where the source ends now. Once it is read that far, it has caught up with the present. */
  check(): void {
    const { input } = this;
    // The asker's clock may be ahead of this one. What is in the source now was there when it asked, whatever the clocks.
    const time = Math.max(this.owed ?? NEVER_CAUGHT_UP, Date.now());
    this.checkDue = false;
    if (!input.reader.checkEnds) {
      this.unchecked = { time, polls: input.polls };
      return this.wake();
    }
    this.checking = true;
    void input.reader
      .checkEnds(time)
      // The reader itself reports a lasting outage or a missing topic, and the asker repeats its request.
      .catch((error: unknown) => hasCode(error, 'KAFKA_UNAVAILABLE', 'TOPIC_MISSING') || this.failure.set(error))
      .then(() => {
        this.checking = false;
        this.wake();
      });
  }

  /** Sends the source's catch-up time, if one is owed and there is news. Returns whether it did. */
  send(): boolean {
    this.failure.throwIfSet();
    const { input, owed, unchecked } = this;
    if (owed === undefined || input.ended) return false;
    const time = input.reader.caughtUpAt?.() ?? (input.polls > unchecked.polls ? unchecked.time : NEVER_CAUGHT_UP);
    if (time < owed && time <= this.sent) return false;
    if (time >= owed) this.owed = undefined;
    input.caughtUp((this.sent = time));
    return true;
  }
}
