import type { CellId } from '../../state/key-entry.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { Accumulator } from './accumulator-functions.js';

/** A way to gather records in a cell of keyed state. Rolling aggregations and windows are both built on it. */
export interface Accumulation<T, Result> {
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
export function incremental<T, A, R>(accumulator: Accumulator<T, A, R>): Accumulation<T, R> {
  return {
    add(state, id, value): boolean {
      const cell = state.cell(id);
      if (cell) state.update(cell, accumulator.next(cell.value as A, value));
      else state.set(id, accumulator.first(value));
      return !cell;
    },
    merge(state, id, stored): void {
      const cell = state.cell(id);
      state.set(id, cell ? accumulator.merge(cell.value as A, stored as A) : stored);
    },
    result: (stored) => accumulator.result(stored as A),
    resultOf: ([first, ...others]) =>
      accumulator.result(others.reduce((sum, value) => accumulator.next(sum, value), accumulator.first(first!))),
  };
}

/** Keeps every record. */
export function listing<T>(): Accumulation<T, T[]> {
  return {
    add: (state, id, value) => state.push(id, state.values.copy(value)) === 1,
    merge(state, id, stored): void {
      for (const item of stored as T[]) state.push(id, item);
    },
    result: (stored) => stored as T[],
    resultOf: (values) => values,
  };
}
