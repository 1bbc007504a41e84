import { invalidArgument } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { isUnconverted, Mistake } from '../base/mistakes.js';
import { show } from '../base/show.js';
import { synchronous } from '../base/synchronous.js';
import { hashBoolean, hashDouble, hashLong, hashString, hashTuple } from './java-hash.js';

/**
 * What can be a key: a string, a number, a bigint, a boolean, or an array (a tuple) of those. A key cannot be null, but
 * an element of a tuple can.
 */
export type Key = string | number | bigint | boolean | readonly [Key | null] | readonly (Key | null)[];

/** A primitive that stands for a key in a Map. Equal keys have the same identity, even if they are arrays. */
export type KeyIdentity = string | number | bigint | boolean;

/**
 * Says which Java type a key is hashed as, such as `Types.INT` or `Types.LONG`. That decides the key's task and
 * partition, which matters when you share a topic with Flink. Otherwise you can leave it out.
 */
export interface KeyType<K> {
  /** The type's name as it is written after `Types.`, such as `STRING` or `TUPLE(STRING, INT)`. */
  readonly name: string;
  /** Carries the type of the keys for the compiler. It is never set. */
  readonly '~key'?: (key: K) => void;
  /** @internal Java's hashCode. Throws INVALID_KEY for a value that is not of this type. */
  hash(key: unknown): number;
  /** @internal The key as text, which is the same for equal keys and differs for others. `hash` must accept the key. */
  text(key: unknown): string;
  /** @internal For a value that `hash` refuses, this either throws or returns an identity that no valid key has. */
  identity(key: unknown): KeyIdentity;
  /** @internal Set if `hash` comes from a Grouping and is not Java's. `plain` is the type as it was declared. */
  readonly regrouped?: { readonly by: Grouping; readonly plain: AnyKeyType };
}

/** A rule that assigns keys to key groups in another way than Flink does. */
export interface Grouping {
  /** The rule's name, which is stored with the state and shown in messages. */
  readonly name: string;
  /** Returns a replacement for the type's `hash`, whose results fall into the key groups that this rule assigns. */
  hashOf(type: AnyKeyType): (key: unknown) => number;
}

/** Any key type, such as `Types.STRING`, whatever the TypeScript type of its keys. */
export type AnyKeyType = KeyType<never>;

/** How a stream's records are keyed. */
export interface KeySpec {
  readonly select: (value: unknown) => unknown;
  readonly type: AnyKeyType;
  /** The paths that `select` follows, if it was given as fields. */
  readonly fields?: readonly string[];
}

function refuse(key: unknown, reason: string): never {
  synchronous(key, 'The key selector');
  const problem =
    key === null || key === undefined
      ? `A key is ${key}. Filter out the records that have no key, or give them a default one.`
      : `The key ${show(key)} ${reason}`;
  throw isUnconverted(key) ? new Mistake(problem, 'INVALID_KEY') : new KeyshedError('INVALID_KEY', problem);
}

function misfit(key: unknown, type: string, takes: string): never {
  refuse(key, `does not fit Types.${type}, which takes ${takes}. Convert the key, or declare the type that it has.`);
}

const itself = (key: unknown): KeyIdentity => key as KeyIdentity;

export const STRING: KeyType<string> = {
  name: 'STRING',
  hash: (key) => (typeof key === 'string' ? hashString(key) : misfit(key, 'STRING', 'strings')),
  text: (key) => JSON.stringify(key),
  identity: itself,
};

export const INT: KeyType<number> = {
  name: 'INT',
  hash: (key) =>
    typeof key === 'number' && (key | 0) === key ? key | 0 : misfit(key, 'INT', 'whole numbers within 32 bits'),
  text: String,
  identity: itself,
};

export const LONG: KeyType<number | bigint> = {
  name: 'LONG',
  hash: (key) =>
    Number.isSafeInteger(key) || (typeof key === 'bigint' && BigInt.asIntN(64, key) === key)
      ? hashLong(key as number | bigint)
      : misfit(key, 'LONG', 'safe integers, and bigints within 64 bits'),
  text: String,
  identity: (key) => (typeof key === 'bigint' && Number.isSafeInteger(Number(key)) ? Number(key) : itself(key)),
};

/**
 * The identity of the key -0, which Java tells from 0 and a Map does not. This bigint is outside 64 bits, so it is no
 * valid key's identity.
 */
const NEGATIVE_ZERO = -(2n ** 64n);

export const DOUBLE: KeyType<number> = {
  name: 'DOUBLE',
  hash: (key) => (typeof key === 'number' ? hashDouble(key) : misfit(key, 'DOUBLE', 'numbers')),
  text: (key) => (Object.is(key, -0) ? '-0' : String(key)),
  identity: (key) => (Object.is(key, -0) ? NEGATIVE_ZERO : itself(key)),
};

export const BOOLEAN: KeyType<boolean> = {
  name: 'BOOLEAN',
  hash: (key) => (typeof key === 'boolean' ? hashBoolean(key) : misfit(key, 'BOOLEAN', 'true and false')),
  text: String,
  identity: itself,
};

function tupleType<K>(name: string, typeAt: (position: number) => AnyKeyType, length?: number): KeyType<K> {
  const hashField = (field: unknown, position: number): number => (field === null ? 0 : typeAt(position).hash(field));
  const textOfField = (field: unknown, position: number): string =>
    field === null ? 'null' : typeAt(position).text(field);
  const type: KeyType<K> = {
    name,
    hash: (key) =>
      Array.isArray(key) && key.length === (length ?? key.length)
        ? hashTuple(key, hashField)
        : misfit(key, name, `arrays of length ${length}`),
    text: (key) => `[${(key as unknown[]).map(textOfField).join()}]`,
    identity(key) {
      type.hash(key);
      return type.text(key);
    },
  };
  return type;
}

type KeysOf<Fields> = { readonly [I in keyof Fields]: Fields[I] extends KeyType<infer K> ? K | null : never };

export function TUPLE<Fields extends readonly AnyKeyType[]>(...fields: Fields): KeyType<KeysOf<Fields>> {
  if (fields.length === 0) throw invalidArgument('The list of types for Types.TUPLE', fields, 'one type or more');
  for (const field of fields) checkKeyType(field, 'A field of Types.TUPLE');
  const name = `TUPLE(${fields.map((field) => field.name).join(', ')})`;
  return tupleType(name, (position) => fields[position]!, fields.length);
}

const UNDECLARED_TUPLE = tupleType('TUPLE', () => UNDECLARED);

function typeOf(key: unknown): AnyKeyType {
  if (typeof key === 'string') return STRING;
  if (typeof key === 'bigint' || Number.isSafeInteger(key)) return LONG;
  if (Number.isInteger(key)) {
    refuse(
      key,
      'is too large to be exact, so different keys may have become one. Use a bigint, or Types.DOUBLE. ' +
        'If it comes from JSON, json({ bigint: true }) reads it as a bigint.',
    );
  }
  if (typeof key === 'number') return DOUBLE;
  if (typeof key === 'boolean') return BOOLEAN;
  if (Array.isArray(key)) return UNDECLARED_TUPLE;
  refuse(key, 'has no stable hash. Key by a string, a number, a bigint, a boolean or an array of those.');
}

/** The type of keys for which the user declared none. Each key is hashed by the type that its value has. */
export const UNDECLARED: KeyType<Key> = {
  name: 'undeclared',
  hash: (key) => typeOf(key).hash(key),
  text: (key) => typeOf(key).text(key),
  identity(key) {
    // A tuple's identity starts with "[". A string that also does gets a prefix, so that the two cannot be equal.
    if (typeof key === 'string') return key.charCodeAt(0) === 0x5b ? `[]${key}` : key;
    return typeOf(key).identity(key);
  },
};

/**
 * Returns the type with its keys assigned to key groups by the rule `by`, or by Flink's rule if `by` is undefined.
 * Replacing the hash is enough, since both routing and state find a key's group through it.
 */
export function regroup(type: AnyKeyType, by: Grouping | undefined): AnyKeyType {
  const plain = type.regrouped?.plain ?? type;
  return by ? { ...plain, hash: by.hashOf(plain), regrouped: { by, plain } } : plain;
}

export function checkKeyType(type: AnyKeyType | undefined, what: string): AnyKeyType {
  if (type === undefined) return UNDECLARED;
  if (typeof type?.hash !== 'function') throw invalidArgument(what, type, 'a key type, such as Types.STRING');
  return type;
}

/** The key type with that name, as a keyed topic records it. Undefined for a name that is not known. */
export function keyTypeNamed(name: string): AnyKeyType | undefined {
  const tokens = name.match(/\w+|\)/g) ?? [];
  const next = (): AnyKeyType | undefined => {
    const token = tokens.shift();
    if (token !== 'TUPLE') return [STRING, INT, LONG, DOUBLE, BOOLEAN, UNDECLARED].find((type) => type.name === token);
    const fields: AnyKeyType[] = [];
    for (let field = next(); field; field = next()) fields.push(field);
    return fields.length > 0 ? TUPLE(...fields) : undefined;
  };
  const type = next();
  return type?.name === name ? type : undefined;
}
