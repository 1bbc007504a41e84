/*
 * Converts a number that is written in JavaScript's notation to a column's type. Each function returns undefined for a
 * value that is not of the type. Its errors and warnings complete a sentence that starts with
 * `"column" holds "value", `.
 */

import { readLargeNumber } from '../../formats/json/json-numbers.js';
import { MAX_DIGITS } from '../../formats/limits.js';

/** A whole number without an exponent. Spreadsheets write long ids with an exponent, and drop their last digits. */
export const WHOLE = /^(-?\d+)(?:\.0*)?$/;
const PARTS = /^(-?)(\d*)\.?(\d*)(?:e([-+]?\d+))?$/i;

type Warn = (problem: string) => void;

/** Beyond the safe integers, it keeps or refuses a number by the same rules as the JSON format. */
export function toNumber(digits: string, warn: Warn): number {
  const value = Number(digits);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  if (!Number.isFinite(value)) throw new Error("which is too large for a number; declare the column as 'string'");
  const remedy = `declare the column as ${WHOLE.test(digits) ? "'bigint' or 'string'" : "'string'"}`;
  const whole = wholeDigits(digits);
  let changes = whole === undefined;
  try {
    readLargeNumber(digits.replace(/^(-?)\./, '$10.').replace(/\.(?!\d)/, ''), false, () => (changes = true));
  } catch (cause) {
    throw new Error(`which a number cannot hold exactly; ${remedy}`, { cause });
  }
  if (changes) warn(`which is read as a number that prints as ${value}; to keep its digits, ${remedy}`);
  return value;
}

export function toInteger(digits: string, warn: Warn): number | undefined {
  return WHOLE.test(digits) ? toNumber(digits, warn) : undefined;
}

export function toBigint(digits: string): bigint | undefined {
  const whole = WHOLE.exec(digits)?.[1];
  return whole === undefined ? undefined : BigInt(whole);
}

/** Writes a whole number without a fraction or an exponent, so that `1.5e3` becomes `1500`. */
export function wholeDigits(digits: string): string | undefined {
  const [, sign, whole, fraction, exponent = '0'] = PARTS.exec(digits)!;
  const all = whole! + fraction!;
  const length = Math.max(0, whole!.length + Number(exponent));
  if (length > MAX_DIGITS || /[1-9]/.test(all.slice(length))) return undefined;
  return sign! + (all.slice(0, length).padEnd(length, '0') || '0');
}
