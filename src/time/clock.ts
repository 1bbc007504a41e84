/** The source of processing time. Tests replace it with a TestClock. */
export interface Clock {
  /** The time in milliseconds since 1970. It never goes back. */
  now(): number;
}

let latest = 0;

/** The machine's clock. If that is set back, this clock stands still until the machine's has caught up. */
export const SYSTEM_CLOCK: Clock = { now: () => (latest = Math.max(latest, Date.now())) };
