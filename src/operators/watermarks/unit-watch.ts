import type { TaskContext } from '../../contracts/context.js';
import { showTime } from '../../time/show-time.js';
import { conversionAdvice, EARLIEST_REAL_SECOND, LATEST_REAL_SECOND, wrongUnitOf } from '../../time/time-unit.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import { warnOnce } from '../warn-once.js';

const HOUR = 3_600_000;

/**
 * Warns of times that look like seconds, microseconds or nanoseconds since 1970.
 *
 * Read as milliseconds, today's seconds are about three weeks after the start of 1970. The made-up times of a test may
 * get that far too. So seconds are not reported if the stream began with a smaller time, nor for a whole hour.
 */
export class UnitWatch {
  /** The caller need not call `check` for times from `from` to `to`. */
  from = Infinity;
  to = EARLIEST_REAL_SECOND * 1e6 - 1;

  constructor(
    private readonly task: TaskContext,
    /** What is checked, as the start of a sentence, and the code that should convert it. */
    private readonly subject: string,
    private readonly converter: string,
  ) {}

  check(time: number): void {
    if (time === NO_TIMESTAMP) return;
    const unit = wrongUnitOf(time);
    if (!unit) {
      if (this.from === Infinity) this.from = time < EARLIEST_REAL_SECOND ? -Infinity : LATEST_REAL_SECOND;
      return;
    }
    const isSeconds = unit.name === 'seconds';
    if (isSeconds && time % HOUR === 0) return;
    this.from = -Infinity;
    if (!isSeconds) this.to = Infinity;
    const meant = showTime(Math.round(time * (1000 / unit.perSecond)));
    const effect = isSeconds
      ? `As milliseconds it is ${showTime(time)}, and windows take 1,000 times too long to fire.`
      : 'As milliseconds it is thousands of years ahead, and windows are far too short.';
    warnOnce(
      this.task,
      `timestamps in ${unit.name}`,
      `${this.subject} ${time}, which looks like ${unit.name} (${meant}). ` +
        `Timestamps must be milliseconds since 1970. ${effect} ${conversionAdvice(unit, this.converter)}`,
    );
  }
}
