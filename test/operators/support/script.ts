// Seeded input for the catalogue: out of order, with late records, ties and times before 1970.
import fc from 'fast-check';
import type { ScriptStep } from 'keyshed/testing';

export const RECORDS = 24;
/** No record is more than this behind the newest one before it. */
export const DISORDER = 30;

export interface Reading {
  id: number;
  key: string;
  n: number;
  time: number;
  side: 'left' | 'right';
  /** A few of these make a key's state long enough to be stored in parts. */
  note: string;
}

/** A reading, with the watermark and the processing time that it meets. */
export interface Arrival extends Reading {
  watermark: number;
  now: number;
}

export interface Script {
  readonly steps: ScriptStep<Reading>[];
  readonly arrivals: Arrival[];
}

export interface ScriptOptions {
  /** No record is late or touches a session that has closed, so a watermark that lags changes no result. */
  readonly onTime?: boolean;
  /** Processing time moves, at last far enough for every timer. */
  readonly clock?: boolean;
}

// At parallelism 3 each of the first three has a task of its own.
const KEYS = ['ash', 'oak', 'elm', 'yew', 'ash', 'ash'];

const draws = fc.record({
  key: fc.constantFrom(...KEYS),
  n: fc.nat(9),
  ahead: fc.nat(DISORDER),
  side: fc.constantFrom('left', 'right'),
  long: fc.boolean(),
  watermarkRise: fc.constantFrom(0, 0, 0, 3, 9),
  clockRise: fc.constantFrom(0, 0, 0, 0, 0, 4, 10, 15),
});

export function scriptOf(seed: number, { onTime, clock }: ScriptOptions = {}): Script {
  let [watermark, now] = [-25, 0];
  const steps: Script['steps'] = [{ watermark }];
  const arrivals: Arrival[] = [];
  for (const [id, draw] of fc.sample(draws, { seed, numRuns: RECORDS, unbiased: true }).entries()) {
    const { key, n, side } = draw;
    const time = watermark + (onTime ? 2 : -15) + draw.ahead;
    const value = { id, key, n, time, side, note: `${id}`.padEnd(draw.long ? 600 : 0, '.') };
    steps.push({ value, timestamp: time });
    arrivals.push({ ...value, watermark, now });
    if (draw.watermarkRise > 0) steps.push({ watermark: (watermark += draw.watermarkRise) });
    if (clock && draw.clockRise > 0) steps.push({ processingTime: (now += draw.clockRise) });
  }
  if (clock) steps.push({ processingTime: now + 1000 });
  return { steps, arrivals };
}

/** The steps, with a restore after each that is chosen. */
export function withRestores<T>(steps: ScriptStep<T>[], chosen = (_index: number) => true): ScriptStep<T>[] {
  return steps.flatMap((step, index) => (chosen(index) ? [step, { snapshotAndRestore: true }] : [step]));
}
