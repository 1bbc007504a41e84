import { BOOLEAN, DOUBLE, INT, LONG, STRING } from '../keys/key-type.js';
import { custom, instanceOf } from '../keys/serializer-types.js';
import { basic, list, map, nullable, oneOf, record, tuple, typeOf } from '../keys/type-info.js';

/**
 * Types for `returns`. The first five, and tuples of them, are also the Java types that a key can stand for, which
 * decide its hash and so its key group.
 */
export const Types = {
  STRING: basic(STRING),
  INT: basic(INT),
  LONG: basic(LONG),
  DOUBLE: basic(DOUBLE),
  BOOLEAN: basic(BOOLEAN),
  TUPLE: tuple,
  DATE: typeOf<Date>('DATE', (value) => value instanceof Date),
  BYTES: typeOf<Uint8Array>('BYTES', (value) => value instanceof Uint8Array),
  RECORD: record,
  LIST: list,
  MAP: map,
  ENUM: oneOf,
  NULLABLE: nullable,
  CLASS: instanceOf,
  CUSTOM: custom,
} as const;
