import { json } from '../formats/json/json.js';
import { ArraySplitter } from './array-splitter.js';
import { columnReaders } from './columns/column-readers.js';
import { findName, shown } from './columns/names.js';
import { LineSplitter } from './line-splitter.js';
import type { FileSourceOptions } from './options.js';
import { Ambiguity, type Parser } from './record-decoder.js';
import { readable, recordsOf, type Sample } from './sample.js';
import { FIRST_PROGRESS, type Progress, type RawRecord, type Splitter } from './splitter.js';

type Fields = Record<string, unknown>;

/** The parser for a JSON array or JSON Lines. `sample` is given exactly when the options declare columns. */
export function jsonParser(
  format: 'json' | 'jsonl',
  options: FileSourceOptions,
  sample: Sample | undefined,
  warn: (problem: string) => void,
): Parser {
  const bigint = options.bigint ?? Object.values(options.columns ?? {}).some((type) => type.startsWith('bigint'));
  const splitter = (from: Progress): Splitter => new (format === 'json' ? ArraySplitter : LineSplitter)(from);
  if (!sample) return { splitter, decoder: () => ({ decode: valueDecoder(bigint, warn) }) };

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
      const decode = valueDecoder(bigint, warn);
      return { decode: (record) => withColumns(fieldsOf(decode(record))) };
    },
  };
}

function valueDecoder(bigint: boolean, warn?: (problem: string) => void): (record: RawRecord) => unknown {
  const decode = json({ bigint }).decoder(warn);
  return ({ bytes, start, end, line }) => {
    try {
      return decode(bytes, start, end);
    } catch (error) {
      if (!/^[[{]\s*$/.test(bytes.toString('latin1', start, end))) throw error;
      // On the first line this means that the whole file is pretty-printed, so the record must not be skipped.
      throw new (line === 1 ? Ambiguity : Error)(
        'it goes on over several lines, but JSON Lines has one record a line; `jq -c .` rewrites a file that way',
      );
    }
  };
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
