import type { Field } from '../../keys/field-path.js';
import { copyValue } from '../../values/copy-value.js';
import type { Arithmetic } from './arithmetic.js';

/** A reduce function that may modify its first argument. That is safe, because the state holds its own copy of it. */
type Reduce = <T>(a: T, b: T) => T;

/** Sums one field. The other fields keep the values of the first record. */
export function sumOf(field: Field, arithmetic: Arithmetic): Reduce {
  return <T>(a: T, b: T) => field.set(a, arithmetic.add(field.get(a), field.get(b))) as T;
}

/**
 * Keeps the lowest (`sign` is -1) or highest (1) value of one field. The other fields keep the first record's values.
 */
export function extremeOf(field: Field, arithmetic: Arithmetic, sign: -1 | 1): Reduce {
  return <T>(a: T, b: T) => {
    const candidate = field.get(b);
    return arithmetic.compare(field.get(a), candidate) * sign < 0 ? (field.set(a, copyValue(candidate)) as T) : a;
  };
}

/**
 * Keeps the whole record whose field is lowest (`sign` is -1) or highest (1). In a tie, the earlier record wins if
 * `first` is true, and otherwise the later one.
 */
export function extremeBy(field: Field, arithmetic: Arithmetic, sign: -1 | 1, first: boolean): Reduce {
  return (a, b) => {
    const order = arithmetic.compare(field.get(a), field.get(b)) * sign;
    return order > 0 || (order === 0 && first) ? a : b;
  };
}
