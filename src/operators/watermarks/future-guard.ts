import { showDuration } from '../../base/duration.js';
import { show } from '../../base/show.js';
import type { OperatorContext } from '../../contracts/operator.js';

/** With no limit set, a timestamp that is this far ahead of the clock gets a warning. */
const SUSPICIOUS = 24 * 3_600_000;
const LAST_DATE = 8.64e15;

/** Watches for a timestamp so far ahead that it would make all later records late. */
export class FutureGuard {
  /** Timestamps up to this need no look. It moves only when one passes it, which saves reading the clock for each record. */
  horizon = -Infinity;
  private warned = false;

  constructor(
    private readonly context: OperatorContext<never>,
    private readonly limit: number | undefined,
  ) {}

  /** For a timestamp beyond the horizon: whether it may move the watermark. `split` names where it came from. */
  admits(timestamp: number, split: () => string | undefined): boolean {
    const { limit, context } = this;
    this.horizon = context.clock.now() + (limit ?? SUSPICIOUS);
    if (timestamp <= this.horizon) return true;
    if (limit === undefined) this.horizon = Infinity;
    if (!this.warned) {
      this.warned = true;
      const date = timestamp <= LAST_DATE ? ` (${new Date(timestamp).toISOString()})` : '';
      const effect =
        limit === undefined
          ? 'The watermark follows it, so records with earlier timestamps will be late. Timestamps are milliseconds ' +
            "since 1970. To keep such records from moving time, give the watermark strategy withFutureLimit('1h')."
          : 'It and others like it are processed, but do not move the watermark.';
      context.logger.warn(
        `Job ${show(context.jobName)}, ${context.label}: a record of ${split() ?? 'its input'} has the timestamp ` +
          `${timestamp}${date}, more than ${showDuration(limit ?? SUSPICIOUS)} ahead of the clock. ${effect}`,
      );
    }
    return limit === undefined;
  }
}
