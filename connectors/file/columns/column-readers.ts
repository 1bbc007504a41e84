import { messageOf } from '../../../src/base/errors.js';
import { once } from '../../../src/base/once.js';
import type { FileSourceOptions } from '../options.js';
import { Ambiguity } from '../record-decoder.js';
import { WrittenNumber } from '../written-numbers.js';
import type { BaseType } from './column-types.js';
import { dateReader } from './dates.js';
import { shown } from './names.js';
import { toBigint, toInteger, toNumber, wholeDigits } from './number-types.js';
import { type Decimal, type DecimalClues, decimalOf, digitsReader } from './numbers.js';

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
const BOOLEANS = new Map(
  ['true t yes y 1', 'false f no n 0'].flatMap((words, index) => words.split(' ').map((word) => [word, index === 0])),
);

/**
 * Returns a reader for each of `options.columns`. `samplesOf` takes the index of a column. `usual` is the decimal
 * separator that this kind of file normally has, if there is one.
 */
export function columnReaders(
  options: FileSourceOptions,
  samplesOf: (column: number) => readonly unknown[],
  usual: Decimal | undefined,
  warn: (problem: string) => void,
): ColumnReader[] {
  const columns = Object.entries(options.columns!).map(([name, type], column) => {
    const base = type.replace('?', '') as BaseType;
    const texts = base === 'string' ? [] : samplesOf(column).filter((value) => typeof value === 'string');
    return { name, base, optional: base !== type, samples: texts.map((text) => text.trim()) };
  });
  const shownInFile = new Set(
    columns.map(({ base, samples }) => (base === 'timestamp' ? undefined : decimalOf(samples))),
  );
  const clues = { given: options.decimal, usual, shownInFile };
  return columns.map(({ name, base, optional, samples }) => {
    const warnOnce = once((value: unknown, problem: string) =>
      warn(`${shown(name)} holds ${shownValue(value)}, ${problem}.`),
    );
    const convert = converter(base, options, samples, clues, warnOnce);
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
        `${shown(name)} holds ${shownValue(value)}, ${messageOf(cause)}`,
      );
    };
  });
}

function converter(
  type: BaseType,
  options: FileSourceOptions,
  samples: string[],
  clues: DecimalClues,
  warn: (value: unknown, problem: string) => void,
): Convert {
  if (type === 'string')
    return (value) => (typeof value === 'string' ? value : value instanceof WrittenNumber ? value.text : undefined);
  if (type === 'boolean') return asText((text) => BOOLEANS.get(text.toLowerCase()));
  if (type === 'timestamp') return asText(dateReader(options, samples));
  const whole = type !== 'number';
  const readDigits = digitsReader(clues, samples, whole);
  const fromDigits = { number: toNumber, integer: toInteger, bigint: toBigint }[type];
  function digitsOf(value: unknown): string | undefined {
    if (typeof value === 'string') return readDigits(value);
    if (value instanceof WrittenNumber) return whole ? wholeDigits(value.text) : value.text;
    return typeof value === 'number' || typeof value === 'bigint' ? String(value) : undefined;
  }
  // One function serves all values, so that converting a value allocates no closure.
  let current: unknown;
  const warnOfCurrent = (problem: string): void => warn(current, problem);
  return (value) => {
    if (typeof value === 'number' && !whole) return value;
    const digits = digitsOf((current = value));
    return digits === undefined ? undefined : fromDigits(digits, warnOfCurrent);
  };
}

function asText(read: (text: string) => unknown): Convert {
  return (value) => {
    if (typeof value !== 'object') return read(String(value as string));
    return value instanceof WrittenNumber ? read(String(Number(value.text))) : undefined;
  };
}

/** A number from JSON is shown without quotes, as it is in the file. */
function shownValue(value: unknown): string {
  return value instanceof WrittenNumber ? shown(value.text).slice(1, -1) : shown(value);
}
