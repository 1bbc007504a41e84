import type { Operator, OperatorContext } from '../contracts/operator.js';
import { ROLLING_CELL } from '../state/cell-names.js';
import type { Aggregation } from './aggregation/aggregation.js';

/** After every record, emits the aggregate of all records of its key so far. */
export function rollingOperator<T, R>(
  { state, out, values }: OperatorContext<R>,
  aggregation: Aggregation<T, R>,
): Operator<T> {
  return {
    record(value, timestamp): void {
      aggregation.add(state, ROLLING_CELL, value);
      out.record(values.copy(aggregation.result(state.cell(ROLLING_CELL)!.value)), timestamp);
    },
  };
}
