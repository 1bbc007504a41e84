const DAY = 86_400_000;
const CACHED_DAYS = 4096;

function offsetFormat(timeZone: string): Intl.DateTimeFormat {
  return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
}

export function isTimeZone(name: unknown): boolean {
  try {
    return typeof name === 'string' && Boolean(offsetFormat(name));
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

/**
 * Returns a function that converts a local time in this zone, given in milliseconds as if it were UTC, to the real
 * instant. The function throws for a local time that the zone skipped or repeated.
 */
export function instantsIn(timeZone: string): (wallTime: number) => number {
  const format = offsetFormat(timeZone);
  const offsetAt = (instant: number): number => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+−])(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant)) ?? [];
    return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  };
  /**
   * For each day, the zone's distinct offsets shortly before and after it. Intl takes microseconds for each call, so it
   * is asked about a single time only on days near a change of offset.
   */
  const around = new Map<number, number[]>();
  return (wallTime) => {
    const day = Math.floor(wallTime / DAY);
    let offsets = around.get(day);
    if (!offsets) {
      if (around.size === CACHED_DAYS) around.clear();
      around.set(day, (offsets = [...new Set([offsetAt((day - 1) * DAY), offsetAt((day + 2) * DAY)])]));
    }
    const fitting = offsets.length === 1 ? offsets : offsets.filter((offset) => offsetAt(wallTime - offset) === offset);
    if (fitting.length === 1) return wallTime - fitting[0]!;
    const cause = fitting.length === 0 ? 'skipped' : 'showed twice';
    throw new Error(`which the clocks in ${timeZone} ${cause}; write it with its offset, such as +01:00`);
  };
}
