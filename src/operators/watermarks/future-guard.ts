import { showDuration } from '../../base/duration.js';
import { show } from '../../base/show.js';
import type { OperatorContext } from '../../contracts/operator.js';
import { wrongUnitOf } from '../../time/time-unit.js';

/** If the user set no future limit, a timestamp that is further ahead of the clock than this causes a warning. */
const WARN_MILLIS = 24 * 3_600_000;
/** The highest timestamp that a Date can represent. */
const MAX_DATE_MILLIS = 8.64e15;

/**
 * Detects timestamps far in the future. One such timestamp would advance the watermark so far that all following
 * records are late. With a future limit, such timestamps do not move the watermark. Without one, they only cause a
 * warning.
 */
export class FutureGuard {
  /**
   * The caller need not call `admits` for timestamps up to this value. It is recomputed only when a timestamp exceeds
   * it, which saves reading the clock for every record.
   */
  horizon = -Infinity;
  private warned = false;

  constructor(
    private readonly context: OperatorContext<never>,
    private readonly limit: number | undefined,
  ) {}

  /** Decides whether a timestamp beyond `horizon` may move the watermark. `split` names its origin for the warning. */
  admits(timestamp: number, split: () => string | undefined): boolean {
    const { limit, context } = this;
    this.horizon = context.clock.now() + (limit ?? WARN_MILLIS);
    if (timestamp <= this.horizon) return true;
    if (limit === undefined) this.horizon = Infinity;
    // UnitWatch has the better advice for microseconds and nanoseconds.
    if (!this.warned && (wrongUnitOf(timestamp)?.perSecond ?? 1) === 1) {
      this.warned = true;
      const date = timestamp <= MAX_DATE_MILLIS ? ` (${new Date(timestamp).toISOString()})` : '';
      const effect =
        limit === undefined
          ? 'The watermark follows it, so records with earlier timestamps will be late. Timestamps are milliseconds ' +
            "since 1970. To keep such records from moving time, give the watermark strategy withFutureLimit('1h')."
          : 'It and others like it are processed, but do not move the watermark.';
      context.logger.warn(
        `Job ${show(context.jobName)}, ${context.label}: a record of ${split() ?? 'its input'} has the timestamp ` +
          `${timestamp}${date}, more than ${showDuration(limit ?? WARN_MILLIS)} ahead of the clock. ${effect}`,
      );
    }
    return limit === undefined;
  }
}
