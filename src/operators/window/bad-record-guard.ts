import type { BadRecordHandler } from '../../contracts/operator.js';
import type { Aggregation } from '../aggregation/aggregation.js';

/** Stands for the contents of a window whose result could not be had. */
export const NO_RESULT: unique symbol = Symbol('no result');

/** Catches failures call by call, so that a window still closes and its other records still count. */
export function guardedAggregation<T, R>(
  inner: Aggregation<T, R>,
  handleBadRecord: BadRecordHandler,
): Aggregation<T, R> {
  const attempt = <X>(call: () => X, subject: unknown, otherwise: X): X => {
    try {
      return call();
    } catch (error) {
      handleBadRecord(error, subject);
      return otherwise;
    }
  };
  return {
    add: (state, id, value) => attempt(() => inner.add(state, id, value), value, false),
    merge: (state, id, stored) => attempt(() => inner.merge(state, id, stored), stored, undefined),
    result: (stored) => attempt(() => inner.result(stored), stored, NO_RESULT as R),
    resultOf: (values) => attempt(() => inner.resultOf(values), values, NO_RESULT as R),
  };
}
