import type { Key } from './key-type.js';

type Scalar = string | number | bigint | boolean;
type Leaf = Scalar | null | undefined | Date | Uint8Array | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>;
type OneBased = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25];
type Position<T> = Extract<keyof T, `${number}`>;

/** The ways to name one field of T, each with that field's type. */
type Segments<T> = T extends Leaf
  ? never
  : T extends readonly unknown[]
    ? number extends T['length']
      ? [`${'' | 'f' | '_'}${number}`, T[number]]
      : { [I in Position<T>]: [I | `f${I}` | `_${OneBased[I & keyof OneBased] & number}`, T[I]] }[Position<T>]
    : {
        [Name in keyof T & string]-?: T[Name] extends (...args: never[]) => unknown ? never : [Name, T[Name]];
      }[keyof T & string];

/** Every path into T, to a depth of five, each with its type. */
type Paths<T, Depth extends unknown[] = []> = Depth['length'] extends 5 ? never : Descend<Segments<T>, Depth>;
type Descend<Segment, Depth extends unknown[]> = Segment extends [infer Name extends string, infer Field]
  ? Segment | Below<Name, unknown extends Field ? [string, Field] : Paths<Field, [...Depth, 0]>>
  : never;
type Below<Name extends string, Path> = Path extends [infer Rest extends string, infer Field]
  ? [`${Name}.${Rest}`, Field]
  : never;

type Matching<Path, Wanted> = Path extends [infer Name, infer Field]
  ? unknown extends Field
    ? Name
    : [Extract<Field, Wanted>] extends [never]
      ? never
      : Name
  : never;
type AsNumber<Name> = Name extends `${infer N extends number}` ? N : never;

type PathsTo<T, Wanted> = unknown extends T
  ? string | number
  : | Matching<Paths<T>, Wanted>
    | AsNumber<Matching<Segments<T>, Wanted>>
    | (T extends Leaf & Wanted ? 0 | '*' | '_' : never);

type Wildcards<T> = '*' | '_' | `${Matching<Paths<T>, object> & string}.${'*' | '_'}`;

// Where T is still a type parameter, NoInfer and `infer` keep the compiler from unrolling the recursion.

/** A position or a dotted path in T that leads to a `Wanted`. Where T is not known, any will do. */
export type FieldPath<T, Wanted = unknown> = NoInfer<
  PathsTo<T, Wanted> extends infer Path extends string | number ? Path : never
>;

/** A field path, or a wildcard for all that lies at or below one. */
export type KeyPath<T> = NoInfer<
  PathsTo<T, unknown> | Wildcards<T> extends infer Path extends string | number ? Path : never
>;

type Lookup<Path, Name> = Path extends [infer Own, infer Field] ? (Name extends Own ? Field : never) : never;

/** The type at a path, unknown for a wildcard. */
export type FieldType<T, P extends string | number> = NoInfer<
  (T extends Leaf ? T : Lookup<Paths<T>, `${P}`>) extends infer Field
    ? [Field] extends [never]
      ? unknown
      : Field
    : never
>;

/** One plain field is the key itself. Anything else gives the tuple of all the plain values in it. */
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
