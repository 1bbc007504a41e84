// Finds the candidates for a topic's key: the message key in each encoding that fits it, and the fields of the values.
import { isUtf8 } from 'node:buffer';
import { KeyshedError } from '../../base/errors.js';
import { type AnyKeyType, BOOLEAN, DOUBLE, INT, LONG, STRING, TUPLE } from '../../keys/key-type.js';
import type { Message, Sample } from './sample.js';
import { accessOf, keyText, type Path, quoted } from './text.js';
import { parsed } from './values.js';

/** Limits on the search through wide or deeply nested values. A field beyond them can still be named with --key. */
const LIMITS = { fields: 100, depth: 4, tuple: 6 };

export interface Field {
  readonly path: Path;
  /** The field's value in each sampled message. */
  readonly values: readonly unknown[];
}

export type KeyEncoding = 'text' | 'json' | 'integer' | 'long' | 'bytes';

/** One candidate for the topic's key: a way to read a key from every sampled message. */
export interface KeyReading {
  /** Where the key comes from, as the report says it, such as `the message's key` or `r.user.id`. */
  readonly origin: string;
  /** How the message key's bytes are decoded. Undefined if the key comes from the value. */
  readonly encoding?: KeyEncoding;
  /** The key of each sampled message. */
  readonly keys: readonly unknown[];
  /** The key types that accept all these keys. Empty if the keys are raw bytes in no encoding that Keyshed knows. */
  readonly types: readonly AnyKeyType[];
  /** The field of the value that holds the key, if there is one. For a tuple it may be one field for each part. */
  readonly selector?: Field | Field[];
}

/**
 * Lists the candidates for the key, the likeliest first. If `named` gives the fields of `--key`, they are the only
 * candidate.
 */
export function keyReadings({ messages, format }: Sample, named?: readonly string[]): KeyReading[] {
  if (messages.length === 0) return [];
  if (named) return [readingOfNamed(named, messages)];
  const paths = format ? pathsIn(messages[0]!.value, []).slice(0, LIMITS.fields) : [];
  const fields = paths.map((path) => fieldAt(path, messages)).filter((field) => typesOf(field.values).length > 0);
  const fromMessageKey = messageKeys(messages)
    .map((reading): KeyReading => ({ ...reading, selector: selectorFor(reading.keys, fields) }))
    .sort((a, b) => Number(!a.selector) - Number(!b.selector));
  const others = fields.filter((field) => !fromMessageKey.some(({ selector }) => selector === field));
  return [...fromMessageKey, ...others.map(readingOf)];
}

/** The candidates that come from the message key. There are none if any message lacks a key. */
function messageKeys(messages: readonly Message[]): KeyReading[] {
  const bytes = messages.flatMap(({ key }) => (key ? [key] : []));
  if (bytes.length < messages.length) return [];
  const decodedAs = (encoding: KeyEncoding, decode: (key: Buffer) => unknown, types?: AnyKeyType[]): KeyReading => {
    const keys = bytes.map(decode);
    return { origin: "the message's key", encoding, keys, types: types ?? typesOf(keys) };
  };
  const allHaveLength = (length: number): boolean => bytes.every((key) => key.length === length);
  const readings = [
    ...(bytes.every((key) => isUtf8(key) && !key.includes(0))
      ? [decodedAs('text', String), decodedAs('json', parsed)]
      : []),
    ...(allHaveLength(4) ? [decodedAs('integer', (key) => key.readInt32BE(), [INT])] : []),
    ...(allHaveLength(8) ? [decodedAs('long', (key) => key.readBigInt64BE(), [LONG])] : []),
  ].filter(({ types }) => types.length > 0);
  return readings.length > 0 ? readings : [decodedAs('bytes', (key) => key, [])];
}

function readingOf(selector: Field | Field[]): KeyReading {
  const keys = Array.isArray(selector)
    ? selector[0]!.values.map((_, at) => selector.map(({ values }) => values[at]))
    : selector.values;
  return { origin: selectorText(selector), keys, types: typesOf(keys), selector };
}

export function selectorText(selector: Field | Field[]): string {
  return Array.isArray(selector) ? `[${selector.map(selectorText).join(', ')}]` : accessOf(selector.path);
}

function readingOfNamed(names: readonly string[], messages: readonly Message[]): KeyReading {
  const fields = names.map((name) => {
    const field = fieldAt(name.split('.'), messages);
    const without = messages[field.values.indexOf(undefined)];
    if (!without) return field;
    throw new KeyshedError(
      'FIELD_MISSING',
      `The value at partition ${without.partition}, offset ${without.offset} ` +
        `${without.value === undefined ? 'cannot be decoded, so it ' : ''}has no field ${quoted(name)}. Correct --key, or leave it out.`,
    );
  });
  const reading = readingOf(fields.length === 1 ? fields[0]! : fields);
  if (reading.types.length > 0) return reading;
  throw new KeyshedError(
    'INVALID_KEY',
    `${reading.origin} cannot be a key: in the sample it is null, an object, or of more than one type. Correct --key.`,
  );
}

function pathsIn(value: unknown, path: Path): Path[] {
  if (typeof value !== 'object' || value === null) return [path];
  if (path.length === LIMITS.depth || value instanceof Uint8Array) return [];
  const members: [string | number, unknown][] = Array.isArray(value)
    ? [...value.slice(0, LIMITS.tuple).entries()]
    : Object.entries(value).slice(0, LIMITS.fields);
  const within = members.flatMap(([step, member]) => pathsIn(member, [...path, step]));
  return Array.isArray(value) ? [path, ...within] : within;
}

function fieldAt(path: Path, messages: readonly Message[]): Field {
  const member = (value: unknown, step: string | number): unknown =>
    typeof value === 'object' && value !== null && Object.hasOwn(value, step)
      ? (value as Record<string, unknown>)[step]
      : undefined;
  return { path, values: messages.map(({ value }) => path.reduce(member, value)) };
}

/** Finds the field that equals the key in every message or, for a tuple, such a field for each part. */
function selectorFor(keys: readonly unknown[], fields: readonly Field[]): Field | Field[] | undefined {
  const fieldHolding = (wanted: readonly unknown[]): Field | undefined =>
    fields.find(({ values }) => values.every((value, at) => keyText(value) === keyText(wanted[at])));
  const whole = fieldHolding(keys);
  if (whole || !Array.isArray(keys[0])) return whole;
  const parts = columnsOf(keys as unknown[][]).map(fieldHolding);
  return parts.every((part) => part !== undefined) ? parts : undefined;
}

/** Transposes tuples: the result has one list of values for each position. */
export function columnsOf(tuples: readonly (readonly unknown[])[]): unknown[][] {
  return tuples[0]!.map((_, position) => tuples.map((tuple) => tuple[position]));
}

/** Whether the key type accepts every one of the keys. */
export function takesAll(type: AnyKeyType, keys: readonly unknown[]): boolean {
  try {
    for (const key of keys) type.hash(key);
    return true;
  } catch {
    return false;
  }
}

/**
 * The key types that accept all the keys. There can be several, because JSON does not say whether a whole number is an
 * int, a long or a double.
 */
function typesOf(keys: readonly unknown[]): AnyKeyType[] {
  const [first] = keys;
  if (!Array.isArray(first)) return scalarTypesOf(keys);
  const { length } = first;
  if (length === 0 || length > LIMITS.tuple || !keys.every((key) => Array.isArray(key) && key.length === length))
    return [];
  let lists: AnyKeyType[][] = [[]];
  for (const column of columnsOf(keys as unknown[][])) {
    const types = scalarTypesOf(column.filter((part) => part !== null)).slice(0, 2);
    lists = lists.flatMap((list) => types.map((type) => [...list, type]));
  }
  return lists.map((list) => TUPLE(...list));
}

function scalarTypesOf(keys: readonly unknown[]): AnyKeyType[] {
  return [STRING, LONG, INT, DOUBLE, BOOLEAN].filter((type) => takesAll(type, keys));
}
