import { KeyshedError } from '../../base/errors.js';
import { show } from '../../base/show.js';
import type { Field } from '../../keys/field-path.js';
import { copyValue } from '../../values/copy-value.js';

/** A reduce function that may modify its first argument. That is safe, because the state holds its own copy of it. */
type Reduce = <T>(a: T, b: T) => T;

/** Sums one field. The other fields keep the values of the first record. */
export function sumOf(field: Field): Reduce {
  return <T>(a: T, b: T) => {
    const [x, y] = [field.get(a), field.get(b)];
    if (typeof x === 'number' && typeof y === 'number') return field.set(a, x + y) as T;
    if (isWhole(x) && isWhole(y)) return field.set(a, BigInt(x) + BigInt(y)) as T;
    throw unfit(field, x, y, 'added', 'numbers or bigints');
  };
}

/**
 * Keeps the lowest (`sign` is -1) or highest (1) value of one field. The other fields keep the first record's values.
 */
export function extremeOf(field: Field, sign: -1 | 1): Reduce {
  return <T>(a: T, b: T) => (compare(field, a, b) * sign < 0 ? (field.set(a, copyValue(field.get(b))) as T) : a);
}

/**
 * Keeps the whole record whose field is lowest (`sign` is -1) or highest (1). In a tie, the earlier record wins if
 * `first` is true, and otherwise the later one.
 */
export function extremeBy(field: Field, sign: -1 | 1, first: boolean): Reduce {
  return (a, b) => {
    const order = compare(field, a, b) * sign;
    return order > 0 || (order === 0 && first) ? a : b;
  };
}

/**
 * Compares the field of two records in Java's order: NaN equals itself and is the highest number, and -0 is below 0.
 */
function compare(field: Field, a: unknown, b: unknown): number {
  const [x, y] = [field.get(a), field.get(b)] as [number, number];
  const kind = kindOf(x);
  if (kind === undefined || kind !== kindOf(y))
    throw unfit(field, x, y, 'compared', 'numbers, bigints, strings, booleans or Dates');
  if (x < y) return -1;
  if (x > y) return 1;
  return Number(Number.isNaN(x)) - Number(Number.isNaN(y)) || Number(Object.is(y, -0)) - Number(Object.is(x, -0));
}

function kindOf(value: unknown): string | undefined {
  if (typeof value === 'bigint') return 'number';
  if (typeof value === 'number' || typeof value === 'string' || typeof value === 'boolean') return typeof value;
  return value instanceof Date ? 'date' : undefined;
}

function isWhole(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isSafeInteger(value);
}

function unfit(field: Field, x: unknown, y: unknown, verb: string, kinds: string): KeyshedError {
  return new KeyshedError(
    'UNSUPPORTED_VALUE',
    `The field ${field.toString()} is ${show(x)} and then ${show(y)}, which cannot be ${verb}. It must hold ${kinds}.`,
  );
}
