import { messageOf } from '../../../src/base/errors.js';
import type { FileSourceOptions } from '../options.js';
import { Ambiguity } from '../record-decoder.js';
import type { BaseType } from './column-types.js';
import { dateReader } from './dates.js';
import { shown } from './names.js';
import { digitsReader, hasDecimalCommas } from './numbers.js';

/** Converts a CSV cell or a JSON field to its column's type, or throws an Error that names column, value and cause. */
export type ColumnReader = (value: unknown) => unknown;

/** Returns undefined for a value that is not of the type. */
type Convert = (value: unknown) => unknown;

const EXPECTED: Record<BaseType, string> = {
  string: 'text',
  number: 'a number',
  integer: 'a whole number',
  bigint: 'a whole number',
  boolean: 'true or false',
  timestamp: 'a date that exists, written like 2024-01-31, 2024-01-31 14:05 or 31 Jan 2024 14:05 +01:00',
};
/** What spreadsheets, R and databases write for a missing value. In a string column these are kept as real text. */
const NO_VALUE = /^(?:#?n\/?a|nan|null|none|\\n|-)$/i;
const WHOLE = /^(-?\d+)(?:\.0*)?$/;
const BOOLEANS = new Map(
  ['true t yes y 1', 'false f no n 0'].flatMap((words, index) => words.split(' ').map((word) => [word, index === 0])),
);

/**
 * Returns a reader for each of `options.columns`. `pointIsUsual` is true for a kind of file that normally has decimal
 * points, such as JSON.
 */
export function columnReaders(
  options: FileSourceOptions,
  samplesOf: (name: string) => readonly unknown[],
  pointIsUsual: boolean,
): ColumnReader[] {
  const columns = Object.entries(options.columns!).map(([name, type]) => {
    const base = type.replace('?', '') as BaseType;
    const texts = base === 'string' ? [] : samplesOf(name).filter((value) => typeof value === 'string');
    return { name, base, optional: base !== type, samples: texts.map((text) => text.trim()) };
  });
  const presumePoint =
    pointIsUsual && !columns.some(({ base, samples }) => base !== 'timestamp' && hasDecimalCommas(samples));
  return columns.map(({ name, base, optional, samples }) => {
    const convert = converter(base, options, samples, presumePoint);
    return (found) => {
      const trimmed = typeof found === 'string' ? found.trim() : found;
      const value = base === 'string' ? found : trimmed;
      if (value === undefined || value === null || trimmed === '') {
        if (optional) return null;
        throw new Error(
          `${shown(name)} is ${value === undefined ? 'missing' : 'empty'}, and must be ${EXPECTED[base]}`,
        );
      }
      let cause: unknown;
      try {
        const converted = convert(value);
        if (converted !== undefined) return converted;
        if (optional && typeof value === 'string' && NO_VALUE.test(value)) return null;
        cause = `which is not ${EXPECTED[base]}`;
      } catch (error) {
        cause = error;
      }
      throw new (cause instanceof Ambiguity ? Ambiguity : Error)(
        `${shown(name)} holds ${shown(value)}, ${messageOf(cause)}`,
      );
    };
  });
}

function converter(type: BaseType, options: FileSourceOptions, samples: string[], presumePoint: boolean): Convert {
  if (type === 'string') return (value) => (typeof value === 'string' ? value : undefined);
  if (type === 'boolean') return asText((text) => BOOLEANS.get(text.toLowerCase()));
  if (type === 'timestamp') return asText(dateReader(options, samples));
  const readDigits = digitsReader(options.decimal, samples, presumePoint);
  const fromDigits = { number: toNumber, integer: toInteger, bigint: toBigint }[type];
  return (value) => {
    if (typeof value === 'number' && type === 'number') return value;
    const isNumeric = typeof value === 'number' || typeof value === 'bigint';
    const digits = typeof value === 'string' ? readDigits(value) : isNumeric ? String(value) : undefined;
    return digits === undefined ? undefined : fromDigits(digits);
  };
}

function asText(read: (text: string) => unknown): Convert {
  return (value) => (typeof value === 'object' ? undefined : read(String(value as string)));
}

function toNumber(digits: string): number | undefined {
  const value = Number(digits);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  if (!Number.isFinite(value)) throw new Error('which is too large for a number');
  if ((toBigint(digits) ?? BigInt(value)) === BigInt(value)) return value;
  throw new Error("which a number cannot hold exactly; declare the column as 'bigint' or 'string'");
}

/** A number with an exponent is refused. Spreadsheets write long ids that way, and drop their last digits. */
function toInteger(digits: string): number | undefined {
  return WHOLE.test(digits) ? toNumber(digits) : undefined;
}

function toBigint(digits: string): bigint | undefined {
  const whole = WHOLE.exec(digits)?.[1];
  return whole === undefined ? undefined : BigInt(whole);
}
