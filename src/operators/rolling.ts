import type { Operator, OperatorContext } from '../contracts/operator.js';
import type { Aggregation } from './aggregation/aggregation.js';

const CELL = 0;

/** Emits the key's result so far after every record. */
export function rollingOperator<T, R>(
  { state, out, values }: OperatorContext<R>,
  aggregation: Aggregation<T, R>,
): Operator<T> {
  return {
    record(value, timestamp): void {
      aggregation.add(state, CELL, value);
      out.record(values.copy(aggregation.result(state.cell(CELL)!.value)), timestamp);
    },
  };
}
