/** The stretch of time that a window covers: from `start` up to, but not including, `end`. */
export interface TimeWindow {
  /** The window's first millisecond, counted from 1970. It is `-Infinity` for a global or count window. */
  readonly start: number;
  /** The first millisecond after the window, counted from 1970. It is `Infinity` for a global or count window. */
  readonly end: number;
}

/** The window's last millisecond, which is the timestamp of its results. */
export function maxTimestamp(window: TimeWindow): number {
  return window.end - 1;
}

/**
 * The start of the period that contains `time`, where periods of length `size` start at `offset` plus the multiples of
 * `size`. `time` may be negative.
 */
export function periodStart(time: number, size: number, offset: number): number {
  const remainder = (time - offset) % size;
  return time - (remainder < 0 ? remainder + size : remainder);
}
