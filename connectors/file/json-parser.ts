import { once } from '../../src/base/once.js';
import { json } from '../formats/json/json.js';
import { ArraySplitter } from './array-splitter.js';
import { columnReaders } from './columns/column-readers.js';
import { matchNames, shown } from './columns/names.js';
import { LineSplitter } from './line-splitter.js';
import type { FileSourceOptions } from './options.js';
import { Ambiguity, type Parser } from './record-decoder.js';
import { readable, recordsOf, type Sample } from './sample.js';
import { FIRST_PROGRESS, type Progress, type RawRecord, type Splitter } from './splitter.js';
import { mayHideFraction, takeNumbers } from './written-numbers.js';

type Fields = Record<string, unknown>;
type Warn = (problem: string) => void;

/** A JSON object, and for each declared column its field's key and value. Both are undefined if it is missing. */
interface Matched {
  readonly fields: Fields;
  readonly keys: readonly (string | undefined)[];
  readonly values: unknown[];
}

/** The parser for a JSON array or JSON Lines. `sample` is given exactly when the options declare columns. */
export function jsonParser(
  format: 'json' | 'jsonl',
  options: FileSourceOptions,
  sample: Sample | undefined,
  warn: Warn,
): Parser {
  const splitter = (from: Progress): Splitter => new (format === 'json' ? ArraySplitter : LineSplitter)(from);
  const warnOnce = once(warn);
  if (!sample) return { splitter, decoder: () => ({ decode: valueDecoder(options.bigint ?? false, warnOnce) }) };

  const names = Object.keys(options.columns!);
  const samples = readable(recordsOf(sample, splitter(FIRST_PROGRESS)), fieldsDecoder(names, options));
  const valuesOf = (column: number): unknown[] => samples.map(({ values }) => values[column]);
  const readers = columnReaders(options, valuesOf, '.', warn);
  const blank = Object.fromEntries(names.map((name) => [name, null]));

  function withColumns({ fields, keys, values }: Matched): Fields {
    const record: Fields = options.otherColumns === 'keep' ? fields : { ...blank };
    for (let index = 0; index < names.length; index++) record[names[index]!] = readers[index]!(values[index]);
    if (record === fields && keys !== names)
      for (const [index, key] of keys.entries()) if (key !== undefined && key !== names[index]) delete fields[key];
    return record;
  }
  return {
    splitter,
    decoder() {
      const decode = fieldsDecoder(names, options, warnOnce);
      return { decode: (record) => withColumns(decode(record)) };
    },
  };
}

/**
 * Returns a function that decodes an object and finds its declared fields. If a double might not give a column its
 * number as it is written, the record is decoded a second time, and the declared fields then hold WrittenNumbers.
 */
function fieldsDecoder(
  names: readonly string[],
  options: FileSourceOptions,
  warn?: Warn,
): (record: RawRecord) => Matched {
  const types = Object.values(options.columns!);
  const bigint = options.bigint ?? types.some((type) => type.startsWith('bigint'));
  const isText = types.map((type) => type.startsWith('string'));
  const hasWholeNumbers = types.some((type) => /^(?:integer|bigint)/.test(type));
  const match = fieldMatcher(names);
  let changesDigits = false;
  const decodeFirst = valueDecoder(bigint, () => (changesDigits = true));
  const decodeAgain = valueDecoder(bigint, warn);

  function needsDigits({ values }: Matched): boolean {
    for (let index = 0; index < names.length; index++) {
      const value = values[index];
      if (typeof value === 'number' && (isText[index] || Math.abs(value) > Number.MAX_SAFE_INTEGER)) return true;
      if (typeof value === 'bigint' && isText[index]) return true;
    }
    return false;
  }

  function withWrittenNumbers(record: RawRecord): Matched {
    const decode = (bytes: Buffer): unknown => decodeAgain({ ...record, bytes, start: 0, end: bytes.length });
    const { rest, numbers } = takeNumbers(record.bytes.subarray(record.start, record.end));
    const matched = match(decode(rest));
    const declared = new Set(matched.keys);
    for (const [key, written] of numbers) {
      // If a key occurs twice, its last value counts, and that may be no number.
      if (typeof matched.fields[key] !== 'number') continue;
      if (declared.has(key)) matched.fields[key] = written;
      else if (options.otherColumns === 'keep') matched.fields[key] = decode(Buffer.from(written.text));
    }
    return match(matched.fields);
  }

  return (record) => {
    if (hasWholeNumbers && mayHideFraction(record.bytes, record.start, record.end)) return withWrittenNumbers(record);
    let value: unknown;
    changesDigits = false;
    try {
      value = decodeFirst(record);
    } catch {
      // A number that the decoder refuses may suit its column. Any other fault is thrown again by this call.
      return withWrittenNumbers(record);
    }
    const matched = match(value);
    return changesDigits || needsDigits(matched) ? withWrittenNumbers(record) : matched;
  };
}

function valueDecoder(bigint: boolean, warn: Warn | undefined): (record: RawRecord) => unknown {
  const decode = json({ bigint }).decoder(warn);
  return (record) => {
    try {
      return decode(record.bytes, record.start, record.end);
    } catch (error) {
      throw otherFormat(record) ?? error;
    }
  };
}

/** The error for an undecodable record which shows that the file is laid out in another way. */
function otherFormat({ bytes, start, end, line }: RawRecord): Error | undefined {
  const text = bytes.toString('latin1', start, end);
  if (/^[[{]\s*$/.test(text)) {
    const ifArray =
      line === 1 && text.startsWith('[') ? "if the file is one array, use format: 'json'; otherwise " : '';
    // On the first line this means that the whole file is pretty-printed, so the record must not be skipped.
    return new (line === 1 ? Ambiguity : Error)(
      `it goes on over several lines, but JSON Lines has one record a line; ` +
        `${ifArray}\`jq -c .\` rewrites a file that way`,
    );
  }
  if (line > 1 || !/^(?!NaN|Infinity)[A-Za-z]|^"[^"]*"[,;\t|]/.test(text)) return undefined;
  const beginning = shown(bytes.toString('utf8', start, end));
  return new Error(`it is not valid JSON (${beginning}); if the file is CSV, use format: 'csv'`);
}

/** Returns a function that finds the declared fields of a decoded record. */
function fieldMatcher(names: readonly string[]): (value: unknown) => Matched {
  // Records mostly have the same keys as the one before, and comparing keys is much cheaper than matching them.
  let last: { own: readonly string[]; keys: Matched['keys'] } | undefined;
  function keysOf(fields: Fields): Matched['keys'] {
    let exact = 0;
    while (exact < names.length && Object.hasOwn(fields, names[exact]!)) exact++;
    if (exact === names.length) return names;
    const own = Object.keys(fields);
    if (own.length !== last?.own.length || last.own.some((key, index) => key !== own[index]))
      last = { own, keys: matchNames(own, names).map((index) => (index < 0 ? undefined : own[index])) };
    return last.keys;
  }
  return (value) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value))
      throw new Error(`it is ${shown(value)}, not an object with fields`);
    const fields = value as Fields;
    const keys = keysOf(fields);
    return { fields, keys, values: keys.map((key) => (key === undefined ? undefined : fields[key])) };
  };
}
