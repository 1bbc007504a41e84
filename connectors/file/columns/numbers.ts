import { choicesThatFit, readerFor, type Spelling } from './convention.js';

/** The decimal separators that a file may use. */
export const DECIMALS = ['.', ','] as const;
/** The character between the whole part of a number and its fraction. */
export type Decimal = (typeof DECIMALS)[number];

const DIGITS_ONLY = /^-?\d{1,15}$/;
const SIGNED = /^(?:\((?<bracketed>.*)\)|(?<trailing>.*)-|(?<sign>[-+]?)(?<rest>.*))$/;

/**
 * The patterns for numbers without and with thousands separators. Groups have three digits or, as in India, two digits
 * in all groups but the last.
 */
function patterns(mark: string, groupMark: string): { bare: RegExp; grouped: RegExp } {
  const groups = String.raw`[1-9]\d{0,2}([${groupMark} '’])(?:(?:\d{3}\2)*|(?:\d\d\2)+)\d{3}`;
  return {
    bare: new RegExp(String.raw`^(?=[${mark}]?\d)\d*(?:[${mark}]\d*)?(?:e[-+]?\d+)?$`, 'i'),
    grouped: new RegExp(String.raw`^(${groups})(?:[${mark}](\d*))?$`),
  };
}
const PATTERNS = { '.': patterns('.', ','), ',': patterns(',', '.') };

/** Reads a number into a string in JavaScript's notation, so that no digit is lost to rounding. */
const NUMBERS: Spelling<Decimal, string> = {
  option: 'decimal',
  choices: DECIMALS,
  describe: (digits) => digits,
  read(text, decimal) {
    const { bracketed, trailing, sign, rest } = SIGNED.exec(text)?.groups ?? { rest: '' };
    const digits = bracketed ?? trailing ?? rest!;
    const minus = rest === undefined || sign === '-' ? '-' : '';
    if (PATTERNS[decimal].bare.test(digits)) return minus + digits.replace(',', '.');
    const [, whole, , fraction] = PATTERNS[decimal].grouped.exec(digits) ?? [];
    return whole && `${minus}${whole.replace(/\D/g, '')}${fraction ? `.${fraction}` : ''}`;
  },
};

/** Whether the column's samples make sense only with decimal commas. */
export function hasDecimalCommas(samples: readonly string[]): boolean {
  return !choicesThatFit(NUMBERS, samples).includes('.');
}

/**
 * Returns a function that rewrites a number in JavaScript's notation. With `presumePoint`, `1.234` is read with a
 * decimal point unless the column's samples suggest otherwise.
 */
export function digitsReader(
  given: Decimal | undefined,
  samples: readonly string[],
  presumePoint: boolean,
): (text: string) => string | undefined {
  const possible = given ? [given] : choicesThatFit(NUMBERS, samples);
  const read = readerFor(NUMBERS, possible, given !== undefined);
  const presumed = presumePoint && possible.length > 1 && !samples.some((text) => text.includes(','));
  const withPoint = readerFor(NUMBERS, ['.']);
  return (text) => {
    if (DIGITS_ONLY.test(text)) return text;
    if (!presumed) return read(text);
    // The presumption does not cover a value such as 1,234. This call throws if the value is ambiguous.
    if (text.includes(',')) read(text);
    return withPoint(text);
  };
}
