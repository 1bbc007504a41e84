import { invalidArgument } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import { type Decimal, isDecimal } from '../values/decimal.js';
import type { Serializer } from '../values/values.js';
import { type FieldKind, kindAtEnd, type PathStep } from './field-kinds.js';
import { type AnyKeyType, type KeyType, TUPLE } from './key-type.js';

/** A type that exists at run time, for `returns` and `registerType`. Get one from `Types`. */
export interface TypeInfo<T> {
  /** The type's name as errors show it, such as `STRING` or `LIST(INT)`. */
  readonly name: string;
  /** Carries the type of the values for the compiler. It is never set. */
  readonly '~value'?: T;
  /** @internal Finds the first part of `value` that does not fit the type. Undefined if the whole value fits. */
  misfit(value: unknown): Misfit | undefined;
  /** @internal The types of the fields, for a tuple or a record. */
  readonly fields?: readonly AnyType[] | Readonly<Record<string, AnyType>>;
  /** @internal The type of the items, for a list. */
  readonly item?: AnyType;
  /** @internal What kind of number the type stands for, if it stands for one. */
  readonly kind?: FieldKind;
  /** @internal The serializers of this type and of all the types inside it. */
  readonly serializers: readonly Serializer<unknown>[];
}

/** Any member of `Types`, whatever the TypeScript type of its values. */
export type AnyType = TypeInfo<unknown>;
/** The TypeScript type of the values that a TypeInfo describes. */
type ValueOf<Type> = Type extends TypeInfo<infer T> ? T : never;
/** Maps a tuple or an object of TypeInfos to the TypeScript types of their values. */
type ValuesOf<Types> = { -readonly [Name in keyof Types]: ValueOf<Types[Name]> };

/** A part of a value that does not fit its type: where it is, what it is, and the name of the expected type. */
interface Misfit {
  readonly path: string[];
  readonly value: unknown;
  readonly expected: string;
}

export function checkType(type: AnyType, what: string): AnyType {
  if (typeof type?.misfit !== 'function') throw invalidArgument(what, type, 'a type, such as Types.STRING');
  return type;
}

export function isKeyType(type: AnyType): type is AnyType & AnyKeyType {
  return 'hash' in type;
}

/** What the type says about the field at a path. The result is empty if the type does not describe that field. */
export function kindsInType(type: AnyType, path: readonly PathStep[]): FieldKind[] {
  const { fields, item } = type;
  if (!fields && !item) return kindAtEnd(type.kind ?? 'other', path);
  const [step, ...rest] = path;
  const slot = Array.isArray(fields) ? step?.position : step?.name;
  const inner = item ?? Object.entries(fields!).find(([name]) => name === String(slot))?.[1];
  return step && inner ? kindsInType(inner, rest) : [];
}

/** Throws unless the record is of the type that `returns` declared. */
export function checkRecord(type: AnyType, record: unknown): void {
  const misfit = type.misfit(record);
  if (!misfit) return;
  const subject = misfit.path.length === 0 ? 'The record' : `The record's ${misfit.path.join('.')}`;
  throw new KeyshedError(
    'UNSUPPORTED_VALUE',
    `${subject} is ${show(misfit.value)}, but returns declared ${misfit.expected}.`,
  );
}

/**
 * Builds a type. A value fits if `accepts` returns true and each of its `parts` fits that part's type. `inner` lists
 * the types of the parts, whose serializers the new type takes over.
 */
export function typeOf<T>(
  name: string,
  accepts: (value: unknown) => boolean,
  inner: readonly AnyType[] = [],
  parts?: (value: never) => Iterable<[name: unknown, part: unknown, type: AnyType]>,
): TypeInfo<T> {
  return {
    name,
    serializers: inner.flatMap((type) => checkType(type, `A part of Types.${name.split('(')[0]}`).serializers),
    misfit(value): Misfit | undefined {
      if (!accepts(value)) return { path: [], value, expected: name };
      for (const [place, part, type] of parts?.(value as never) ?? []) {
        const misfit = type.misfit(part);
        if (misfit) return { ...misfit, path: [String(place), ...misfit.path] };
      }
      return undefined;
    },
  };
}

/** Text that is compared by value and summed exactly. It is no key type, because equal decimals can differ as text. */
export const DECIMAL: TypeInfo<Decimal> = { ...typeOf<Decimal>('DECIMAL', isDecimal), kind: 'decimal' };

/** Extends a key type so that it can also describe values, for `returns`. */
export function basic<T>(type: KeyType<T>, kind?: FieldKind): KeyType<T> & TypeInfo<T> {
  const accepts = (value: unknown): boolean => {
    try {
      type.hash(value);
      return true;
    } catch (error) {
      if (error instanceof KeyshedError) return false;
      throw error;
    }
  };
  return { ...type, ...typeOf<T>(type.name, accepts), kind };
}

/** The result of `Types.TUPLE`, which is also a key type if all its fields are. */
type TupleOf<Fields> = TypeInfo<ValuesOf<Fields>> &
  (Fields extends readonly { readonly '~key'?: (key: never) => void }[]
    ? KeyType<{ readonly [I in keyof Fields]: ValueOf<Fields[I]> | null }>
    : unknown);

/** An array with one type for each position. It is a key type if they all are. */
export function tuple<Fields extends readonly AnyType[]>(...fields: Fields): TupleOf<Fields> {
  const info = typeOf(
    `TUPLE(${fields.map((field) => field?.name).join(', ')})`,
    (value) => Array.isArray(value) && value.length === fields.length,
    fields,
    (value: unknown[]) => fields.map((type, position) => [position, value[position], type]),
  );
  const key = fields.every(isKeyType) ? TUPLE(...(fields as readonly (AnyType & AnyKeyType)[])) : undefined;
  return { ...key, ...info, fields } as unknown as TupleOf<Fields>;
}

/** An object with at least these fields. */
export function record<Fields extends Readonly<Record<string, AnyType>>>(fields: Fields): TypeInfo<ValuesOf<Fields>> {
  if (typeof fields !== 'object' || fields === null || Array.isArray(fields))
    throw invalidArgument('The argument of Types.RECORD', fields, 'an object such as { id: Types.STRING }');
  const entries = Object.entries(fields);
  const info = typeOf<ValuesOf<Fields>>(
    `RECORD(${Object.keys(fields).join(', ')})`,
    (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
    Object.values(fields),
    (value: Record<string, unknown>) => entries.map(([name, type]) => [name, value[name], type]),
  );
  return { ...info, fields };
}

/** An array whose items all have this type. */
export function list<T>(item: TypeInfo<T>): TypeInfo<T[]> {
  const info = typeOf<T[]>(`LIST(${item?.name})`, Array.isArray, [item], (items: unknown[]) =>
    items.map((part, index) => [index, part, item]),
  );
  return { ...info, item };
}

/** A Map whose keys and values have these types. */
export function map<K, V>(key: TypeInfo<K>, value: TypeInfo<V>): TypeInfo<Map<K, V>> {
  return typeOf(
    `MAP(${key?.name}, ${value?.name})`,
    (given) => given instanceof Map,
    [key, value],
    function* (entries: Map<unknown, unknown>) {
      for (const [name, part] of entries) {
        yield ['key', name, key];
        yield [name, part, value];
      }
    },
  );
}

/** One of these strings or numbers. */
export function oneOf<const Members extends readonly (string | number)[]>(
  ...members: Members
): TypeInfo<Members[number]> {
  if (members.length === 0 || !members.every((member) => typeof member === 'string' || typeof member === 'number'))
    throw invalidArgument(
      'The list of members for Types.ENUM',
      members,
      "strings or numbers, as in Types.ENUM('a', 'b')",
    );
  return typeOf(`ENUM(${members.join(', ')})`, (value) => members.includes(value as string));
}

/** A value of this type, or null, or undefined. */
export function nullable<T>(type: TypeInfo<T>): TypeInfo<T | null | undefined> {
  checkType(type, 'The argument of Types.NULLABLE');
  return { ...type, misfit: (value) => (value === null || value === undefined ? undefined : type.misfit(value)) };
}
