// The conversions for Avro's dates, times of day and timestamps. None of them depends on the machine's time zone.
import type { Conversion } from './conversion.js';

const DAY_MS = 86_400_000;
const DATE_TIME = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)?$/;

export const date: Conversion = {
  name: 'date',
  family: 'date',
  read: (days: number) =>
    dateOf(days * DAY_MS, days)
      .toISOString()
      .slice(0, -'T00:00:00.000Z'.length),
  write(value) {
    const millis =
      typeof value === 'string' ? parseUtcMillis(`${value}T00:00:00`) : value instanceof Date ? +value : NaN;
    if (millis % DAY_MS === 0) return millis / DAY_MS;
    throw new Error("takes text such as '2026-01-31', or a Date at midnight UTC");
  },
};

/** A time of day, as text such as `'23:59:30.250'`. The stored unit has `digits` decimal places of a second. */
export function timeOfDay(name: string, digits: number): Conversion {
  return {
    name,
    family: 'time',
    read(stored: number | bigint) {
      if (stored >= 0 && stored < 86_400 * 10 ** digits) return textOf(stored, digits).slice('1970-01-01T'.length);
      throw new Error(`it has the ${name} ${stored}, which is not a time of day`);
    },
    write(value) {
      const stored = typeof value === 'string' ? unitsOf(`1970-01-01T${value}`, digits, false) : undefined;
      if (stored === undefined) throw new Error("takes text such as '23:59:30.250'");
      return Number(stored);
    },
  };
}

/**
 * A timestamp whose stored unit has `digits` decimal places of a second. It is read as a Date only if that is exact,
 * which needs milliseconds and a time zone. Otherwise it is read as ISO text with all its digits.
 */
export function timestamp(name: string, digits: number, zoned: boolean): Conversion {
  const unitsPerMilli = 10n ** BigInt(digits - 3);
  const zone = zoned ? 'Z' : '';
  const asDate = zoned && digits === 3;
  const others = asDate ? 'a Date, whole milliseconds, or ' : zoned ? 'a Date, or ' : '';
  return {
    name,
    family: zoned ? 'timestamp' : 'local-timestamp',
    read: (stored: number | bigint) => (asDate ? dateOf(Number(stored), stored) : textOf(stored, digits) + zone),
    write(value) {
      const millis = zoned && value instanceof Date ? value.getTime() : asDate ? value : undefined;
      if (Number.isSafeInteger(millis)) return asDate ? millis : BigInt(millis as number) * unitsPerMilli;
      const stored = typeof value === 'string' ? unitsOf(value, digits, zoned) : undefined;
      if (stored === undefined) throw new Error(`takes ${others}text such as '2026-01-31T12:00:00.250${zone}'`);
      return stored;
    },
  };
}

function dateOf(millis: number, stored: number | bigint): Date {
  if (Math.abs(millis) <= 1e8 * DAY_MS) return new Date(millis);
  throw new Error(`it has the date or time ${stored}, which is beyond a Date; read it with logicalTypes: false`);
}

function textOf(stored: number | bigint, digits: number): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((BigInt(stored) % perSecond) + perSecond) % perSecond;
  const second = dateOf(Number((BigInt(stored) - fraction) / perSecond) * 1000, stored);
  return second.toISOString().slice(0, -'000Z'.length) + String(fraction).padStart(digits, '0');
}

/** Parses a date and time in whole seconds as UTC. Returns NaN also for 30 February, which `Date.parse` accepts. */
function parseUtcMillis(text: string): number {
  const millis = Date.parse(`${text}Z`);
  return !Number.isNaN(millis) && new Date(millis).toISOString() === `${text}.000Z` ? millis : NaN;
}

/** Parses ISO text into the stored number of units since 1970. Returns undefined if the text is not valid. */
function unitsOf(text: string, digits: number, zoned: boolean): bigint | undefined {
  const [, second, fraction = '', zone] = DATE_TIME.exec(text) ?? [];
  if (second === undefined || zoned !== (zone !== undefined)) return undefined;
  const millis = parseUtcMillis(second) + Date.parse(`1970-01-01T00:00:00${zone ?? 'Z'}`);
  if (Number.isNaN(millis)) return undefined;
  if (/[1-9]/.test(fraction.slice(digits))) throw new Error(`has ${digits} digits after the second`);
  return BigInt(millis / 1000) * 10n ** BigInt(digits) + BigInt(fraction.slice(0, digits).padEnd(digits, '0'));
}
