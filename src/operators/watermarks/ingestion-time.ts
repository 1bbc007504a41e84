import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/timestamps.js';
import { checkFormat } from '../../values/serialization.js';

const FORMAT = 1;

/**
 * The watermark advances in steps of this size. With a step of one millisecond, a job without input would need a
 * checkpoint every time that it read the clock.
 */
const WATERMARK_STEP_MILLIS = 200;

/** Gives each record the clock time at which it enters the job. The watermark follows the clock, even with no input. */
export function ingestionTimeOperator({ out, clock, restored }: OperatorContext): Operator {
  const snapshot = (restored ?? [FORMAT, START_OF_TIME]) as [format: number, watermark: number];
  checkFormat(snapshot[0], FORMAT, 'The stored watermark');
  let [, watermark] = snapshot;
  return {
    // After a restart the clock may be behind the stored watermark. A timestamp above the watermark keeps the record
    // from being late.
    record: (value) => out.record(value, Math.max(clock.now(), watermark + 1)),
    endOfBatch(): void {
      const now = clock.now();
      out.watermark((watermark = Math.max(watermark, now - (now % WATERMARK_STEP_MILLIS) - 1)));
    },
    watermark(given): void {
      if (given === END_OF_TIME) out.watermark(given);
    },
    idle(): void {},
    checkpoint: () => [FORMAT, watermark],
  };
}
