import type { Operator, OperatorContext } from '../contracts/operator.js';
import type { Accumulation } from './aggregation/aggregation.js';

const CELL = 0;

/** Emits the key's result so far after every record. */
export function rollingOperator<T, R>(
  { state, out, values }: OperatorContext<R>,
  accumulation: Accumulation<T, R>,
): Operator<T> {
  return {
    record(value, timestamp): void {
      accumulation.add(state, CELL, value);
      out.record(values.copy(accumulation.result(state.cell(CELL)!.value)), timestamp);
    },
  };
}
