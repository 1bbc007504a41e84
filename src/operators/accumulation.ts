import { copyValue } from '../base/copy-value.js';
import type { CellId } from '../state/key-entry.js';
import type { KeyedState } from '../state/keyed-state.js';
import { synchronous } from './synchronous.js';

/** Computes a result record by record, keeping one accumulator. `add` may change the accumulator and return it. */
export interface AggregateFunction<T, Accumulator, Result> {
  createAccumulator(): Accumulator;
  add(value: T, accumulator: Accumulator): Accumulator;
  getResult(accumulator: Accumulator): Result;
  /** Needed only where windows merge. */
  merge?(a: Accumulator, b: Accumulator): Accumulator;
}

/** A way to gather records in a cell of keyed state. Rolling aggregations and windows are both built on it. */
export interface Accumulation<T, Result> {
  /** Part of the state's description, so that a restart with another kind is refused. */
  readonly kind: string;
  /** Returns true if this record started the cell. */
  add(state: KeyedState, id: CellId, value: T): boolean;
  /** What the value of such a cell amounts to. It may share parts with that value. */
  result(stored: unknown): Result;
}

export function reducing<T>(reduce: (a: T, b: T) => T): Accumulation<T, T> {
  return {
    kind: 'reduce',
    add(state, id, value): boolean {
      const cell = state.cell(id);
      if (!cell) {
        state.set(id, copyValue(value));
        return true;
      }
      const reduced = checked(reduce(cell.value as T, value), 'The reduce function');
      state.update(cell, reduced === value ? copyValue(value) : reduced);
      return false;
    },
    result: (stored) => stored as T,
  };
}

export function aggregating<T, A, R>(aggregate: AggregateFunction<T, A, R>): Accumulation<T, R> {
  return {
    kind: 'aggregate',
    add(state, id, value): boolean {
      const cell = state.cell(id);
      const before = cell ? (cell.value as A) : synchronous(aggregate.createAccumulator());
      const after = checked(aggregate.add(value, before), "The aggregate function's add");
      if (cell) state.update(cell, after);
      else state.set(id, after);
      return !cell;
    },
    result: (stored) => synchronous(aggregate.getResult(stored as A)),
  };
}

export function listing<T>(): Accumulation<T, T[]> {
  return {
    kind: 'list',
    add: (state, id, value) => state.push(id, copyValue(value)) === 1,
    result: (stored) => stored as T[],
  };
}

/** A forgotten `return` would otherwise wipe the accumulator in silence. */
function checked<R>(result: R, what: string): R {
  if (result === undefined) throw new TypeError(`${what} returned undefined. It must return the new value.`);
  return synchronous(result);
}
