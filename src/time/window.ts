/** The time from `start` up to, but not including, `end`. The global window runs from -Infinity to Infinity. */
export interface TimeWindow {
  readonly start: number;
  readonly end: number;
}

/** The window's last millisecond, which its results carry. */
export function maxTimestamp(window: TimeWindow): number {
  return window.end - 1;
}

/** The start of the period of length `size`, shifted by `offset`, that holds `time`. Right for negative times too. */
export function periodStart(time: number, size: number, offset: number): number {
  const remainder = (time - offset) % size;
  return time - (remainder < 0 ? remainder + size : remainder);
}
