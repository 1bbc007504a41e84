import type { Decimal } from '../values/decimal.js';
import type { Key } from './key-type.js';

/** A value that can be a key by itself. */
type Scalar = string | number | bigint | boolean;
/** A value that a field path cannot lead into. */
type Leaf = Scalar | null | undefined | Date | Uint8Array | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>;
/** Maps a tuple position that counts from 0 to one that counts from 1, for the spelling `_1`. */
type OneBased = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25];
/** The positions of a tuple, as strings. */
type Position<T> = Extract<keyof T, `${number}`>;

/** A union of `[name, type]` for each way to name a direct field of T. A tuple's first field is `0`, `f0` or `_1`. */
type Segments<T> = T extends Leaf
  ? never
  : T extends readonly unknown[]
    ? number extends T['length']
      ? [`${'' | 'f' | '_'}${number}`, T[number]]
      : { [I in Position<T>]: [I | `f${I}` | `_${OneBased[I & keyof OneBased] & number}`, T[I]] }[Position<T>]
    : {
        [Name in keyof T & string]-?: T[Name] extends (...args: never[]) => unknown ? never : [Name, T[Name]];
      }[keyof T & string];

/** A union of `[path, type]` for every dotted path into T, to a depth of five. */
type Paths<T, Depth extends unknown[] = []> = Depth['length'] extends 5 ? never : Descend<Segments<T>, Depth>;
/** A field's own `[name, type]`, and the paths that lead through that field. */
type Descend<Segment, Depth extends unknown[]> = Segment extends [infer Name extends string, infer Field]
  ? Segment | Below<Name, unknown extends Field ? [string, Field] : Paths<Field, [...Depth, 0]>>
  : never;
/** Puts `Name` and a dot before each path. */
type Below<Name extends string, Path> = Path extends [infer Rest extends string, infer Field]
  ? [`${Name}.${Rest}`, Field]
  : never;

/** The names of the paths whose value may be a `Wanted`. */
type Matching<Path, Wanted> = Path extends [infer Name, infer Field]
  ? unknown extends Field
    ? Name
    : [Extract<Field, Wanted>] extends [never]
      ? never
      : Name
  : never;
/** Turns a position such as `'1'` into the number `1`, and drops all other names. */
type AsNumber<Name> = Name extends `${infer N extends number}` ? N : never;

/** Every way to name a `Wanted` in T. A record that has no fields is itself named by `0`, `'*'` or `'_'`. */
type PathsTo<T, Wanted> = unknown extends T
  ? string | number
  : | Matching<Paths<T>, Wanted>
    | AsNumber<Matching<Segments<T>, Wanted>>
    | (T extends Leaf & Wanted ? 0 | '*' | '_' : never);

/** The paths that end in `*` or `_`, which stand for all the fields of the record or of an object in it. */
type Wildcards<T> = '*' | '_' | `${Matching<Paths<T>, object> & string}.${'*' | '_'}`;

// Where T is still a type parameter, NoInfer and `infer` keep the compiler from unrolling the recursion.

/**
 * Names a field of T that holds a `Wanted`: by its name, by a dotted path such as `'address.zip'`, or by its position
 * in a tuple. If T is unknown, any string or number is accepted.
 */
export type FieldPath<T, Wanted = unknown> = NoInfer<
  PathsTo<T, Wanted> extends infer Path extends string | number ? Path : never
>;

/**
 * Names a key field of T: by its name, by a dotted path such as `'address.zip'`, or by its position in a tuple. A path
 * may end in `*` for all the fields at that place.
 */
export type KeyPath<T> = NoInfer<
  PathsTo<T, unknown> | Wildcards<T> extends infer Path extends string | number ? Path : never
>;

/** The type that belongs to `Name` in a union of `[path, type]`. */
type Lookup<Path, Name> = Path extends [infer Own, infer Field] ? (Name extends Own ? Field : never) : never;

/** The type of the field of T at path P. It is `unknown` for a wildcard. */
export type FieldType<T, P extends string | number> = NoInfer<
  (T extends Leaf ? T : Lookup<Paths<T>, `${P}`>) extends infer Field
    ? [Field] extends [never]
      ? unknown
      : Field
    : never
>;

/**
 * The type of the key when T is keyed by the fields Ps. One field with a simple value gives that value's type. Anything
 * else gives a tuple of all the simple values in the fields.
 */
export type KeyOfFields<T, Ps extends readonly (string | number)[]> = NoInfer<
  0 extends 1 & T // Untyped records have untyped keys.
    ? T
    : { [I in keyof Ps]: FieldType<T, Ps[I]> } extends infer Fields
      ? Fields extends readonly [infer Only]
        ? unknown extends Only
          ? Key
          : [NonNullable<Only>] extends [Scalar]
            ? NonNullable<Only>
            : (Key | null)[]
        : Fields extends readonly (Scalar | null)[]
          ? Fields
          : (Key | null)[]
      : never
>;

/** Whether Declared is Decimal itself, and not a wider type such as `string`. */
type IsDecimal<Declared> = Decimal extends Declared ? (string extends Declared ? false : true) : false;
/** `true`, or a union with `true` in it, if Declared has a Decimal within five levels. */
type HasDecimal<Declared, Depth extends unknown[] = []> = Depth['length'] extends 5
  ? false
  : Declared extends Leaf
    ? IsDecimal<Declared>
    : { [Name in keyof Declared]: HasDecimal<Declared[Name], [...Depth, 0]> }[keyof Declared &
        (Declared extends readonly unknown[] ? number : string)];

/** T, with each string that Declared has as a Decimal narrowed to that, so that `sum` accepts the field. */
export type WithDecimals<T, Declared> =
  true extends HasDecimal<Declared>
    ? T extends Leaf
      ? T extends string
        ? Decimal
        : T
      : { [Name in keyof T]: WithDecimals<T[Name], PartOf<NonNullable<Declared>, Name>> }
    : T;
/** The type of a field of a record, or of an element of a tuple or a list. */
type PartOf<Whole, Name> = Name extends keyof Whole
  ? Whole[Name]
  : Whole extends readonly (infer Item)[]
    ? Item
    : never;
