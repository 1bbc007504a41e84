// Decides what becomes of a JSON number beyond ±(2^53 − 1), where a JavaScript number no longer holds every integer.

import { count } from '../../../src/base/show.js';
import { MAX_DIGITS } from '../limits.js';

/** From this size on, JavaScript prints a number with an exponent, and so adds no digits of its own. */
export const SCIENTIFIC = 1e21;

const LITERAL = /^-?(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;
const REMEDY = 'use json({ bigint: true }), or give fileSource the same option';

/** The size of a number that is not zero: `digits`, with no zero at either end, times 10 to the power of `exponent`. */
interface Magnitude {
  readonly digits: string;
  readonly exponent: number;
}

/**
 * Reads a literal beyond the safe integers. Returns a bigint, or undefined if the number that `JSON.parse` gives is to
 * be kept. Throws if the value would be lost, and calls `warn` if the number is kept although its digits may change.
 */
export function readLargeNumber(
  literal: string,
  bigint: boolean,
  warn: ((problem: string) => void) | undefined,
): bigint | undefined {
  const nearest = Math.abs(Number(literal));
  const written = magnitudeOf(literal);
  const shown = literal.length > 40 ? `${literal.slice(0, 40)}…` : literal;
  if (written.exponent < 0) {
    if (nearest === Infinity) throw new Error(`it has the number ${shown}, which is too large for a number`);
    return undefined;
  }
  const inDigitsOnly = !/[.e]/i.test(literal);
  if (written.digits.length + written.exponent > MAX_DIGITS || (inDigitsOnly && literal.length > MAX_DIGITS)) {
    throw new Error(`it has an integer of more than ${count(MAX_DIGITS, 'character')}`);
  }
  const asBigint = (): bigint =>
    BigInt(`${literal.startsWith('-') ? '-' : ''}${written.digits}${'0'.repeat(written.exponent)}`);
  if (bigint && inDigitsOnly) return asBigint();

  const isWrittenAs = (text: string): boolean => {
    const { digits, exponent } = magnitudeOf(text);
    return digits === written.digits && exponent === written.exponent;
  };
  const finite = nearest !== Infinity;
  const exact = finite && isWrittenAs(String(BigInt(nearest)));
  const printsAlike = finite && isWrittenAs(String(nearest));
  if (exact && printsAlike) return undefined;
  // A program that prints a double gives either its shortest digits, or rounds it to a fixed number of digits. If the
  // literal is such a print, its writer may have had this very number.
  const isPrintedDouble =
    finite &&
    !inDigitsOnly &&
    (printsAlike || isWrittenAs(nearest.toExponential(Math.min(written.digits.length - 1, 100))));
  const hasExponent = /e/i.test(literal);
  // A quantity such as 6.02e23 is meant as a double, and is written out again with an exponent.
  if (isPrintedDouble && hasExponent && nearest >= SCIENTIFIC) return undefined;
  // An exact value with an exponent is how the encoder tells a number from a bigint.
  if (bigint) return exact && hasExponent ? undefined : asBigint();
  if (!exact && !isPrintedDouble) {
    throw new Error(`a number cannot hold the integer ${shown} exactly; to read it as a bigint, ${REMEDY}`);
  }
  const change = exact ? `prints as ${Number(literal)}` : `has the value ${BigInt(Number(literal))}`;
  warn?.(`the integer ${shown} is read as a number, which ${change}. To keep its digits, ${REMEDY}.`);
  return undefined;
}

function magnitudeOf(literal: string): Magnitude {
  const [, whole, fraction = '', exponent = '0'] = LITERAL.exec(literal)!;
  const all = whole! + fraction;
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { digits: all.slice(all.search(/[1-9]/), end), exponent: Number(exponent) + whole!.length - end };
}
