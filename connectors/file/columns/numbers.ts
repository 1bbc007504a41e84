import { choicesThatFit, readAs, readerFor, type Spelling } from './convention.js';
import { WHOLE } from './number-types.js';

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

/** What suggests a column's decimal separator, apart from the column's own values. */
export interface DecimalClues {
  /** The option `decimal`. */
  readonly given: Decimal | undefined;
  /** The separator that this kind of file normally has, if there is one. */
  readonly usual: Decimal | undefined;
  /** The result of `decimalOf` for each of the file's columns. */
  readonly shownInFile: ReadonlySet<Decimal | undefined>;
}

/** The decimal separator that a column's samples show, if they make sense with only one. */
export function decimalOf(samples: readonly string[]): Decimal | undefined {
  const possible = choicesThatFit(NUMBERS, samples);
  return possible.length === 1 ? possible[0] : undefined;
}

/**
 * Returns a function that rewrites a number in JavaScript's notation. `whole` is true for a column of whole numbers.
 * docs/files.md lists the rules that decide what `1.234` and `1,234` mean.
 */
export function digitsReader(
  { given, usual, shownInFile }: DecimalClues,
  samples: readonly string[],
  whole: boolean,
): (text: string) => string | undefined {
  const mayPresumePoint = usual !== ',' && !shownInFile.has(',');
  // Among whole numbers 330,579 can only have a thousands separator, unless another value has a decimal comma.
  const trustsCommaGroups =
    whole && mayPresumePoint && !samples.some((text) => isOnlyWholeWith(',', text) || needsComma(text));
  const showsCommaGroups = trustsCommaGroups && samples.some((text) => isOnlyWholeWith('.', text));
  const possible = given ? [given] : showsCommaGroups ? (['.'] as const) : choicesThatFit(NUMBERS, samples);
  const read = readerFor(NUMBERS, possible, given !== undefined);
  if (possible.length === 1) return (text) => (DIGITS_ONLY.test(text) ? text : read(text));

  const presumed = mayPresumePoint && usual === '.' && !samples.some((text) => text.includes(','));
  const withPoint = readerFor(NUMBERS, ['.']);
  return (text) => {
    if (DIGITS_ONLY.test(text)) return text;
    if (trustsCommaGroups && isOnlyWholeWith('.', text)) return withPoint(text);
    if (!presumed) return read(text);
    if (whole && isOnlyWholeWith(',', text))
      throw new Error("which is not a whole number; if the point separates thousands, use decimal: ','");
    // The presumption does not cover 1,234, nor 330.000 among whole numbers, which seldom have three decimals. This
    // call throws if the value is ambiguous.
    if (text.includes(',') || (whole && !shownInFile.has('.'))) read(text);
    return withPoint(text);
  };
}

/** Whether the text is a number with either separator, but a whole number only with this one. */
function isOnlyWholeWith(decimal: Decimal, text: string): boolean {
  if (DIGITS_ONLY.test(text)) return false;
  const other = readAs(NUMBERS, text, decimal === '.' ? ',' : '.');
  return other !== undefined && !WHOLE.test(other) && WHOLE.test(readAs(NUMBERS, text, decimal) ?? '');
}

function needsComma(text: string): boolean {
  return (
    !DIGITS_ONLY.test(text) && readAs(NUMBERS, text, '.') === undefined && readAs(NUMBERS, text, ',') !== undefined
  );
}
