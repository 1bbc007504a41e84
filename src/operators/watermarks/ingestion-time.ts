import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/timestamps.js';
import { checkFormat } from '../../values/serialization.js';

const FORMAT = 1;

/** A watermark for every millisecond would cost a quiet job a checkpoint at each look at the clock. */
const QUIET_STEP = 200;

/** Stamps records with the clock as they enter the job. Event time then follows the clock, with records or without. */
export function ingestionTimeOperator({ out, clock, restored }: OperatorContext): Operator {
  const snapshot = (restored ?? [FORMAT, START_OF_TIME]) as [format: number, watermark: number];
  checkFormat(snapshot[0], FORMAT, 'The stored watermark');
  let [, watermark] = snapshot;
  return {
    // A restart on a machine whose clock is behind must not make records late.
    record: (value) => out.record(value, Math.max(clock.now(), watermark + 1)),
    endOfBatch(): void {
      const now = clock.now();
      out.watermark((watermark = Math.max(watermark, now - (now % QUIET_STEP) - 1)));
    },
    watermark(given): void {
      if (given === END_OF_TIME) out.watermark(given);
    },
    idle(): void {},
    checkpoint: () => [FORMAT, watermark],
  };
}
