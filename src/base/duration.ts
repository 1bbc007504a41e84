import { KeyshedError } from './errors.js';
import { show } from './show.js';

/**
 * A length of time: a whole number of milliseconds, or text with a unit, such as `'500ms'`, `'5s'`, `'1m'`, `'2h'` or
 * `'1d'`.
 */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

const UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;

/**
 * Checks a duration and converts it to milliseconds. `what` names the argument in the error message, and `least` is the
 * lowest number of milliseconds allowed.
 */
export function toMillis(duration: Duration, what: string, least = 0): number {
  const millis = typeof duration === 'string' ? parse(duration) : duration;
  if (!Number.isSafeInteger(millis)) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `${what} is ${show(duration)}. Give whole milliseconds, or text such as '500ms', '5s', '1m', '2h' or '1d'.`,
    );
  }
  if (millis < least) {
    throw new KeyshedError('INVALID_ARGUMENT', `${what} is ${show(duration)}. It must be at least ${least} ms.`);
  }
  return millis;
}

function parse(text: string): number {
  const match = /^(-?\d+(?:\.\d+)?)(ms|s|m|h|d)$/.exec(text);
  if (!match) return NaN;
  // Binary fractions make 1.1 * 1000 come out as 1100.0000000000002.
  return Number((Number(match[1]) * UNITS[match[2] as keyof typeof UNITS]).toFixed(3));
}

/** Formats milliseconds in the largest unit that gives a whole number, such as `5s`. */
export function showDuration(millis: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => millis !== 0 && millis % size === 0) ?? ['ms', 1];
  return `${millis / size}${unit}`;
}
