import { type Duration, showDuration, toMillis } from '../base/duration.js';
import { KeyshedError } from '../base/errors.js';

/** The time from `start` up to, but not including, `end`. */
export interface TimeWindow {
  readonly start: number;
  readonly end: number;
}

/** The start of the period of length `size`, shifted by `offset`, that holds `time`. Right for negative times too. */
export function periodStart(time: number, size: number, offset: number): number {
  const remainder = (time - offset) % size;
  return time - (remainder < 0 ? remainder + size : remainder);
}

/** Windows of one size that follow each other with no gap, by the records' timestamps. */
export class TumblingEventTimeWindows {
  private constructor(
    /** @internal */ readonly size: number,
    /** @internal */ readonly offset: number,
  ) {}

  /** Windows start at multiples of `size` since the epoch, plus `offset`: `of('1d', '-8h')` gives days in UTC+8. */
  static of(size: Duration, offset: Duration = 0): TumblingEventTimeWindows {
    const length = toMillis(size, 'The size of TumblingEventTimeWindows', 1);
    const shift = toMillis(offset, 'The offset of TumblingEventTimeWindows', -Infinity);
    if (Math.abs(shift) >= length) {
      throw new KeyshedError(
        'INVALID_ARGUMENT',
        `The offset of TumblingEventTimeWindows is ${showDuration(shift)}. It must be shorter than the size, ${showDuration(length)}.`,
      );
    }
    return new TumblingEventTimeWindows(length, shift);
  }

  toString(): string {
    return `tumbling ${showDuration(this.size)}${this.offset === 0 ? '' : ` offset ${showDuration(this.offset)}`}`;
  }
}
