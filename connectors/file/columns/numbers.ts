import { choicesThatFit, readerFor, type Spelling } from './convention.js';

export const DECIMALS = ['.', ','] as const;
export type Decimal = (typeof DECIMALS)[number];

const DIGITS_ONLY = /^-?\d{1,15}$/;
const SIGNED = /^(?:\((?<bracketed>.*)\)|(?<trailing>.*)-|(?<sign>[-+]?)(?<rest>.*))$/;

/** Groups are of three digits, or of two before the last, as in India. */
function patterns(mark: string, groupMark: string): { bare: RegExp; grouped: RegExp } {
  const groups = String.raw`[1-9]\d{0,2}([${groupMark} '’])(?:(?:\d{3}\2)*|(?:\d\d\2)+)\d{3}`;
  return {
    bare: new RegExp(String.raw`^(?=[${mark}]?\d)\d*(?:[${mark}]\d*)?(?:e[-+]?\d+)?$`, 'i'),
    grouped: new RegExp(String.raw`^(${groups})(?:[${mark}](\d*))?$`),
  };
}
const PATTERNS = { '.': patterns('.', ','), ',': patterns(',', '.') };

/** Its values are the numbers as JavaScript writes them, with every digit kept. */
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

/** Whether the column can only be one with decimal commas. */
export function hasDecimalCommas(samples: readonly string[]): boolean {
  return !choicesThatFit(NUMBERS, samples).includes('.');
}

/** Gives the digits of a number. `presumePoint` takes `1.234` as a program means it, unless the column shows otherwise. */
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
    // No program writes 1,234, so the presumption says nothing about it.
    if (text.includes(',')) read(text);
    return withPoint(text);
  };
}
