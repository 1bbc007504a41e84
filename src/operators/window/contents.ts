import { Mistake } from '../../base/mistakes.js';
import { synchronous } from '../../base/synchronous.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { Evictor, TimestampedValue } from '../../time/evictors.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import type { TimeWindow } from '../../time/window.js';
import { type Aggregation, listing } from '../aggregation/aggregation.js';

/** Reads and writes the contents of the current key's windows. `id` is always the id of a window's contents cell. */
export interface WindowContents<T, Result> {
  add(id: string, value: T, timestamp: number): void;
  /** Adds `stored`, the value of another window's cell, when two sessions merge. */
  merge(id: string, stored: unknown): void;
  /**
   * Calls `fire` with the window's result, unless the window is empty. `keep` says that the contents will be needed
   * again, so `fire` must get a copy.
   */
  read(id: string, window: TimeWindow, keep: boolean, fire: (result: Result) => void): void;
}

/** The contents of windows without an evictor. Each record goes into the aggregation as it arrives. */
export function accumulatedContents<T, Result>(
  state: KeyedState,
  aggregation: Aggregation<T, Result>,
): WindowContents<T, Result> {
  return {
    add: (id, value) => void aggregation.add(state, id, value),
    merge: (id, stored) => aggregation.merge(state, id, stored),
    read(id, _window, keep, fire): void {
      const cell = state.cell(id);
      if (cell) fire(aggregation.result(keep ? state.values.copy(cell.value) : cell.value));
    },
  };
}

/**
 * The contents of windows with an evictor. It needs the records themselves, so all are kept, and aggregated at each
 * firing.
 */
export function evictingContents<T, Result>(
  state: KeyedState,
  aggregation: Aggregation<T, Result>,
  evictor: Evictor<T>,
): WindowContents<T, Result> {
  const list = listing<TimestampedValue<T>>();
  return {
    add: (id, value, timestamp) =>
      void list.add(state, id, { value, timestamp: timestamp === NO_TIMESTAMP ? undefined : timestamp }),
    merge: (id, stored) => list.merge(state, id, stored),
    read(id, window, _keep, fire): void {
      const stored = state.cell(id)?.value as TimestampedValue<T>[] | undefined;
      if (!stored) return;
      let kept = evictor.evictBefore ? checked(evictor.evictBefore([...stored], window)) : [...stored];
      if (kept.length > 0) fire(aggregation.resultOf(kept.map(({ value }) => state.values.copy(value))));
      if (evictor.evictAfter) kept = checked(evictor.evictAfter(kept, window));
      if (kept.length !== stored.length || kept.some((element, index) => element !== stored[index]))
        state.replaceList(id, kept);
    },
  };
}

function checked<E>(kept: E[]): E[] {
  if (!Array.isArray(synchronous(kept, 'The evictor')))
    throw new Mistake('An evictor must return an array of the elements to keep.');
  return kept;
}
