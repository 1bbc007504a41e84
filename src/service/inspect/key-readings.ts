// What the sampled messages might be keyed by.
import { isUtf8 } from 'node:buffer';
import { KeyshedError } from '../../base/errors.js';
import { type AnyKeyType, BOOLEAN, DOUBLE, INT, LONG, STRING, TUPLE } from '../../keys/key-type.js';
import type { Message, Sample } from './sample.js';
import { accessOf, keyText, type Path, quoted } from './text.js';
import { parsed } from './values.js';

/** Bounds on the search, for wide and deep values. --key reaches any field. */
const MOST = { fields: 100, depth: 4, tuple: 6 };

export interface Field {
  readonly path: Path;
  /** By message. */
  readonly values: readonly unknown[];
}

export type KeyEncoding = 'text' | 'json' | 'integer' | 'long' | 'bytes';

export interface KeyReading {
  /** Such as `the message's key`. */
  readonly origin: string;
  /** Set if it is the message's key. */
  readonly encoding?: KeyEncoding;
  /** By message. */
  readonly keys: readonly unknown[];
  /** Those that take all the keys. None for bytes that no serializer of a layout writes. */
  readonly types: readonly AnyKeyType[];
  /** Where the value has the key, if it does: in one field, or in one for each part of a tuple. */
  readonly selector?: Field | Field[];
}

/** The likelier ones first. With `named`, only the one that those fields make. */
export function keyReadings({ messages, format }: Sample, named?: readonly string[]): KeyReading[] {
  if (messages.length === 0) return [];
  if (named) return [readingOfNamed(named, messages)];
  const paths = format ? pathsIn(messages[0]!.value, []).slice(0, MOST.fields) : [];
  const fields = paths.map((path) => fieldAt(path, messages)).filter((field) => typesOf(field.values).length > 0);
  const ofMessages = messageKeys(messages)
    .map((reading): KeyReading => ({ ...reading, selector: selectorFor(reading.keys, fields) }))
    .sort((a, b) => Number(!a.selector) - Number(!b.selector));
  const others = fields.filter((field) => !ofMessages.some(({ selector }) => selector === field));
  return [...ofMessages, ...others.map(readingOf)];
}

function messageKeys(messages: readonly Message[]): KeyReading[] {
  const bytes = messages.flatMap(({ key }) => (key ? [key] : []));
  if (bytes.length < messages.length) return [];
  const as = (encoding: KeyEncoding, decode: (key: Buffer) => unknown, types?: AnyKeyType[]): KeyReading => {
    const keys = bytes.map(decode);
    return { origin: "the message's key", encoding, keys, types: types ?? typesOf(keys) };
  };
  const all = (length: number): boolean => bytes.every((key) => key.length === length);
  const readings = [
    ...(bytes.every((key) => isUtf8(key) && !key.includes(0)) ? [as('text', String), as('json', parsed)] : []),
    ...(all(4) ? [as('integer', (key) => key.readInt32BE(), [INT])] : []),
    ...(all(8) ? [as('long', (key) => key.readBigInt64BE(), [LONG])] : []),
  ].filter(({ types }) => types.length > 0);
  return readings.length > 0 ? readings : [as('bytes', (key) => key, [])];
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
  if (path.length === MOST.depth || value instanceof Uint8Array) return [];
  const members: [string | number, unknown][] = Array.isArray(value)
    ? [...value.slice(0, MOST.tuple).entries()]
    : Object.entries(value).slice(0, MOST.fields);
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

function selectorFor(keys: readonly unknown[], fields: readonly Field[]): Field | Field[] | undefined {
  const holding = (wanted: readonly unknown[]): Field | undefined =>
    fields.find(({ values }) => values.every((value, at) => keyText(value) === keyText(wanted[at])));
  const whole = holding(keys);
  if (whole || !Array.isArray(keys[0])) return whole;
  const parts = columnsOf(keys as unknown[][]).map(holding);
  return parts.every((part) => part !== undefined) ? parts : undefined;
}

export function columnsOf(tuples: readonly (readonly unknown[])[]): unknown[][] {
  return tuples[0]!.map((_, position) => tuples.map((tuple) => tuple[position]));
}

export function takesAll(type: AnyKeyType, keys: readonly unknown[]): boolean {
  try {
    for (const key of keys) type.hash(key);
    return true;
  } catch {
    return false;
  }
}

/** JSON does not say whether a whole number is an int, a long or a double. */
function typesOf(keys: readonly unknown[]): AnyKeyType[] {
  const [first] = keys;
  if (!Array.isArray(first)) return scalarTypesOf(keys);
  const { length } = first;
  if (length === 0 || length > MOST.tuple || !keys.every((key) => Array.isArray(key) && key.length === length))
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
