import { MAX_DEPTH } from '../../src/base/copy-value.js';
import { json } from '../formats/json.js';
import { ArraySplitter } from './array-splitter.js';
import { columnReaders } from './columns/column-readers.js';
import { findName, shown } from './columns/names.js';
import { LineSplitter } from './line-splitter.js';
import type { FileSourceOptions } from './options.js';
import { Ambiguity, type Parser } from './record-decoder.js';
import { readable, recordsOf, type Sample } from './sample.js';
import { FIRST_PROGRESS, type Progress, type RawRecord, type Splitter } from './splitter.js';

type Fields = Record<string, unknown>;

const [QUOTE, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}');

/** `sample` is there if the options have columns. */
export function jsonParser(format: 'json' | 'jsonl', options: FileSourceOptions, sample: Sample | undefined): Parser {
  const bigint = options.bigint ?? Object.values(options.columns ?? {}).some((type) => type.startsWith('bigint'));
  const splitter = (from: Progress): Splitter => new (format === 'json' ? ArraySplitter : LineSplitter)(from);
  if (!sample) return { splitter, decoder: () => ({ decode: valueDecoder(bigint) }) };

  const names = Object.keys(options.columns!);
  const decodeSample = valueDecoder(bigint);
  const samples = readable(recordsOf(sample, splitter(FIRST_PROGRESS)), (record) => fieldsOf(decodeSample(record)));
  const valuesOf = (name: string): unknown[] => readable(samples, (fields) => fields[keyOf(fields, name)]);
  const readers = columnReaders(options, valuesOf, true);
  const blank = Object.fromEntries(names.map((name) => [name, null]));

  function withColumns(fields: Fields): Fields {
    const record: Fields = options.otherColumns === 'keep' ? fields : { ...blank };
    for (let index = 0; index < names.length; index++) {
      const name = names[index]!;
      const key = keyOf(fields, name);
      const value = readers[index]!(Object.hasOwn(fields, key) ? fields[key] : undefined);
      if (key !== name) delete fields[key];
      record[name] = value;
    }
    return record;
  }
  return {
    splitter,
    decoder() {
      const decode = valueDecoder(bigint);
      return { decode: (record) => withColumns(fieldsOf(decode(record))) };
    },
  };
}

function valueDecoder(bigint: boolean): (record: RawRecord) => unknown {
  const decode = json({ bigint }).decoder();
  return ({ bytes, start, end, line }) => {
    if (end - start > 2 * MAX_DEPTH && isTooDeep(bytes.subarray(start, end)))
      throw new Error(`it is nested more than ${MAX_DEPTH} levels deep, which is the limit`);
    try {
      return decode(bytes, start, end);
    } catch (error) {
      if (!/^[[{]\s*$/.test(bytes.toString('latin1', start, end))) throw error;
      // At the top it shows the form of the whole file.
      throw new (line === 1 ? Ambiguity : Error)(
        'it goes on over several lines, but JSON Lines has one record a line; `jq -c .` rewrites a file that way',
      );
    }
  };
}

/** Before parsing, which takes seconds and gigabytes for millions of brackets. Few records have enough to need the scan. */
function isTooDeep(text: Buffer): boolean {
  let brackets = 0;
  for (const bracket of [OPEN_ARRAY!, OPEN_OBJECT!])
    for (let at = text.indexOf(bracket); at >= 0 && brackets <= MAX_DEPTH; at = text.indexOf(bracket, at + 1))
      brackets++;
  if (brackets <= MAX_DEPTH) return false;
  for (let at = 0, depth = 0, inString = false; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) inString = !inString;
    else if (inString) at += Number(byte === BACKSLASH);
    else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) depth--;
    else if ((byte === OPEN_ARRAY || byte === OPEN_OBJECT) && ++depth > MAX_DEPTH) return true;
  }
  return false;
}

function fieldsOf(value: unknown): Fields {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Fields;
  throw new Error(`it is ${shown(value)}, not an object with fields`);
}

function keyOf(fields: Fields, name: string): string {
  if (Object.hasOwn(fields, name)) return name;
  const keys = Object.keys(fields);
  return keys[findName(keys, name)] ?? name;
}
