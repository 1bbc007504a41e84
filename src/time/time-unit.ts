/** A unit that people use by mistake where milliseconds since 1970 are needed. */
export interface WrongUnit {
  readonly name: 'seconds' | 'microseconds' | 'nanoseconds';
  /** How many of the unit make a second. */
  readonly perSecond: number;
  /** How to get milliseconds, as in "Multiply by 1,000". */
  readonly operation: 'Multiply' | 'Divide';
  readonly factor: string;
}

const UNITS: readonly WrongUnit[] = [
  { name: 'seconds', perSecond: 1, operation: 'Multiply', factor: '1,000' },
  { name: 'microseconds', perSecond: 1e6, operation: 'Divide', factor: '1,000' },
  { name: 'nanoseconds', perSecond: 1e9, operation: 'Divide', factor: '1,000,000' },
];

/** Real records are taken to be from the year 2000 until five years from now. Both are in seconds since 1970. */
export const EARLIEST_REAL_SECOND = 946_684_800;
export const LATEST_REAL_SECOND = Date.now() / 1000 + 5 * 365 * 86_400;

/** The unit in which this number would be a plausible time, if that unit is not milliseconds. */
export function wrongUnitOf(time: number): WrongUnit | undefined {
  return UNITS.find(
    ({ perSecond }) => time / perSecond >= EARLIEST_REAL_SECOND && time / perSecond <= LATEST_REAL_SECOND,
  );
}

/** Says how to get milliseconds. `where` names the code that should convert them. */
export function conversionAdvice({ operation, factor, perSecond }: WrongUnit, where: string): string {
  const advice = `${operation} the timestamps by ${factor} in ${where}.`;
  if (perSecond === 1) return advice;
  return `${advice} A watermark never goes back, so a job on Kafka that has stored one this high needs keyshed reset.`;
}
