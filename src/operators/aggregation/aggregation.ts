import type { CellId } from '../../state/key-entry.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { AccumulatorFunctions } from './accumulator-functions.js';

/**
 * Combines records in a cell of keyed state. Rolling aggregations and windows are both built on it. Three types work
 * together:
 * - AccumulatorFunctions combine values, and know nothing about state.
 * - An Aggregation reads and writes the cell. It either keeps one accumulator with such functions (`incremental`), or
 *   keeps every record (`listing`).
 * - An AggregationSpec, in src/api, describes the aggregation while the job is being built. It creates an Aggregation
 *   for each task.
 */
export interface Aggregation<T, Result> {
  /** Adds a record to the cell. Returns true if the cell did not exist before. */
  add(state: KeyedState, id: CellId, value: T): boolean;
  /** Adds `stored`, the value of another cell of this aggregation, as when two session windows merge. */
  merge(state: KeyedState, id: CellId, stored: unknown): void;
  /** Computes the result from a cell's value. The result may share parts with that value. */
  result(stored: unknown): Result;
  /** Computes the result for a list of at least one record, without using state. */
  resultOf(values: T[]): Result;
}

/** An aggregation that stores one accumulator, and updates it with each record. */
export function incremental<T, A, R>(functions: AccumulatorFunctions<T, A, R>): Aggregation<T, R> {
  return {
    add(state, id, value): boolean {
      const cell = state.cell(id);
      if (cell) state.update(cell, functions.next(cell.value as A, value));
      else state.set(id, functions.first(value));
      return !cell;
    },
    merge(state, id, stored): void {
      const cell = state.cell(id);
      state.set(id, cell ? functions.merge(cell.value as A, stored as A) : stored);
    },
    result: (stored) => functions.result(stored as A),
    resultOf: ([first, ...others]) =>
      functions.result(others.reduce((sum, value) => functions.next(sum, value), functions.first(first!))),
  };
}

/** An aggregation that stores every record. Its result is the list of them. */
export function listing<T>(): Aggregation<T, T[]> {
  return {
    add: (state, id, value) => state.push(id, state.values.copy(value)) === 1,
    merge(state, id, stored): void {
      for (const item of stored as T[]) state.push(id, item);
    },
    result: (stored) => stored as T[],
    resultOf: (values) => values,
  };
}
