/** Processing time. */
export interface Clock {
  /** Milliseconds since 1970. It never falls. */
  now(): number;
}

let latest = 0;

/** The machine's clock, held still while the machine's is set back. */
export const SYSTEM_CLOCK: Clock = { now: () => (latest = Math.max(latest, Date.now())) };
