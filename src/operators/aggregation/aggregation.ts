import type { CellId } from '../../state/key-entry.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { AccumulatorFunctions } from './accumulator-functions.js';

/** A way to gather records in a cell of keyed state. Rolling aggregations and windows are both built on it. */
export interface Aggregation<T, Result> {
  /** Returns true if this record started the cell. */
  add(state: KeyedState, id: CellId, value: T): boolean;
  /** Adds what another such cell held. */
  merge(state: KeyedState, id: CellId, stored: unknown): void;
  /** What the value of such a cell amounts to. It may share parts with that value. */
  result(stored: unknown): Result;
  /** What these records, at least one, would amount to. */
  resultOf(values: T[]): Result;
}

/** Keeps one accumulator. */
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

/** Keeps every record. */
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
