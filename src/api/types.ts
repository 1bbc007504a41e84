import { BOOLEAN, DOUBLE, INT, LONG, STRING } from '../keys/key-type.js';
import { custom, instanceOf } from '../keys/serializer-types.js';
import { basic, DECIMAL, list, map, nullable, oneOf, record, tuple, typeOf } from '../keys/type-info.js';

/**
 * Types that exist at run time, for `returns` and `registerType`. Plain data needs none: declare a type to check
 * records, or to store instances of your own classes.
 *
 * `STRING`, `INT`, `LONG`, `DOUBLE`, `BOOLEAN` and tuples of them are also key types for `keyBy`. A key type says which
 * Java type a key is hashed as, which matters when you share a topic with Flink.
 *
 * @example
 * ```ts
 * const Order = Types.RECORD({
 *   id: Types.LONG,
 *   status: Types.ENUM('open', 'paid'),
 *   items: Types.LIST(Types.STRING),
 *   note: Types.NULLABLE(Types.STRING),
 * });
 * ```
 */
export const Types = {
  /** A string. As a key type it is Java's `String`. */
  STRING: basic(STRING),
  /** A whole number that fits into 32 bits. As a key type it is Java's `Integer`. */
  INT: basic(INT, 'whole'),
  /**
   * A safe integer, or a bigint that fits into 64 bits. As a key type it is Java's `Long`, the default for whole
   * numbers. `sum` adds such a field exactly, and gives a bigint once the total is too large for a number.
   */
  LONG: basic(LONG, 'whole'),
  /** Any number. As a key type it is Java's `Double`. */
  DOUBLE: basic(DOUBLE, 'double'),
  /**
   * A decimal number as text, such as `'-12.30'`. `sum` adds such a field exactly, and `min`, `max`, `minBy` and
   * `maxBy` compare it by value.
   *
   * @example
   * ```ts
   * const prices = env.fromElements('9.50', '120.00', '0.125').returns(Types.DECIMAL);
   * console.log(await prices.countWindowAll(3).sum(0).executeAndCollect());
   * // Prints: [ '129.625' ]
   * ```
   */
  DECIMAL,
  /** True or false. As a key type it is Java's `Boolean`. */
  BOOLEAN: basic(BOOLEAN),
  /** An array with one element of each given type, in that order. It is a key type if all the given types are. */
  TUPLE: tuple,
  /** A `Date`. */
  DATE: typeOf<Date>('DATE', (value) => value instanceof Date),
  /** A `Uint8Array`, which includes a `Buffer`. */
  BYTES: typeOf<Uint8Array>('BYTES', (value) => value instanceof Uint8Array),
  /** An object with at least the given fields, as in `Types.RECORD({ id: Types.STRING })`. */
  RECORD: record,
  /** An array of any length, whose items all have the given type. */
  LIST: list,
  /** A `Map` with keys and values of the given types. */
  MAP: map,
  /** One of the given strings or numbers, as in `Types.ENUM('open', 'paid')`. */
  ENUM: oneOf,
  /** A value of the given type, or `null`, or `undefined`. */
  NULLABLE: nullable,
  /**
   * An instance of exactly this class, and not of a subclass. Declaring it lets the job store such instances.
   *
   * Without a serializer, an instance's own fields are stored, and the constructor is not called when it is read back.
   * A class with `#private` members needs a serializer. Instances are stored under the class's name, so renaming the
   * class makes stored state unreadable. `Types.CUSTOM` lets you choose the name.
   */
  CLASS: instanceOf,
  /**
   * Objects that a serializer of your own turns into plain data or bytes. It applies to every object in the job that
   * its `matches` accepts.
   *
   * @example
   * ```ts
   * env.registerType(
   *   Types.CUSTOM<URL>({
   *     name: 'url',
   *     matches: (value) => value instanceof URL,
   *     serialize: (url) => url.href,
   *     deserialize: (href: string) => new URL(href),
   *   }),
   * );
   * ```
   */
  CUSTOM: custom,
} as const;
