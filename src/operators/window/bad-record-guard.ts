import type { BadRecordHandler } from '../../contracts/operator.js';
import type { Aggregation } from '../aggregation/aggregation.js';

/**
 * Takes the place of a window's result if computing it failed and the failure was skipped. The window then emits
 * nothing.
 */
export const NO_RESULT: unique symbol = Symbol('no result');

/**
 * Wraps an aggregation so that a failure in any single call goes to `handleBadRecord`. The window's other records still
 * count, and the window still closes.
 */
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
    add(state, id, value): boolean {
      try {
        const isFirst = inner.add(state, id, value);
        handleBadRecord.inputs.end();
        return isFirst;
      } catch (error) {
        handleBadRecord(error, value, true);
        return false;
      }
    },
    merge: (state, id, stored) => attempt(() => inner.merge(state, id, stored), stored, undefined),
    result: (stored) => attempt(() => inner.result(stored), stored, NO_RESULT as R),
    resultOf: (values) => attempt(() => inner.resultOf(values), values, NO_RESULT as R),
  };
}
