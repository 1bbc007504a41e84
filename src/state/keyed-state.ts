import { OrderedMap } from '../base/ordered-map.js';
import { UNDECLARED } from '../keys/key-type.js';
import { PROCESSING_TIME, type TimeDomain, type TimerTag } from '../time/timer-queue.js';
import { copyValue } from '../values/copy-value.js';
import { checkStorable } from '../values/serialization.js';
import type { Values } from '../values/values.js';
import { LISTED_KEY_TAG } from './cell-names.js';
import type { EntryCache } from './entry-cache.js';
import {
  type Cell,
  type CellId,
  type CellKind,
  type KeyEntry,
  LIST,
  MAP,
  type MapEntries,
  VALUE,
} from './key-entry.js';

/**
 * This many of an operator's first cells are checked at once for whether they can be stored. Otherwise an unsupported
 * value would fail only if a checkpoint happened to be taken while it was in the state.
 */
const EAGER_CHECKS = 64;

/**
 * An operator's access to the state and timers of the current key. Every method is synchronous, because the runtime
 * loads a key into the cache before the operator sees its record or timer. Values are stored without being copied, so
 * the caller must not modify them afterwards.
 */
export class KeyedState {
  /**
   * The current key's entry, which the runtime sets. It is undefined between batches and for a record without a key.
   */
  current!: KeyEntry;
  readonly values: Values;
  private checksLeft = EAGER_CHECKS;

  constructor(private readonly cache: EntryCache) {
    this.values = cache.values;
  }

  /**
   * A copy of the current key. A user's function may modify a tuple, and must not change the key that the entry is
   * under.
   */
  get key(): unknown {
    return copyValue(this.current.key);
  }

  /** Returns a cell for reading. Change its value only through this class, or the change will not be checkpointed. */
  cell(id: CellId): Cell | undefined {
    return this.current.cell(id);
  }

  /** Like `set`, but saves the look-up if the caller already has the cell. */
  update(cell: Cell, value: unknown): void {
    cell.value = value;
    this.written(cell);
  }

  set(id: CellId, value: unknown): void {
    this.update(this.current.cell(id) ?? this.create(id, VALUE, value, value), value);
  }

  /**
   * Appends to a list cell and returns its new length. For a long entry, the next checkpoint writes only the new items.
   */
  push(id: CellId, item: unknown): number {
    const cell = this.current.cell(id) ?? this.create(id, LIST, [], item);
    this.written(cell);
    return (cell.value as unknown[]).push(item);
  }

  replaceList(id: CellId, items: readonly unknown[]): void {
    this.delete(id);
    for (const item of items) this.push(id, item);
  }

  /** Sets one entry of a map cell. If the key's state is long, the next checkpoint writes only the changed entries. */
  put(id: CellId, key: unknown, value: unknown): void {
    const identity = UNDECLARED.identity(key);
    const cell = this.current.cell(id) ?? this.create(id, MAP, new OrderedMap(), value);
    const pair: [unknown, unknown] = [key, value];
    (cell.value as MapEntries).set(identity, pair);
    this.changedKeys(cell)?.put.set(identity, pair);
    this.written(cell);
  }

  /** Removes one entry of a map cell. The cell is deleted when its last entry is removed. */
  remove(id: CellId, key: unknown): void {
    const identity = UNDECLARED.identity(key);
    const cell = this.current.cell(id);
    const map = cell?.value as MapEntries | undefined;
    if (!cell || !map?.delete(identity)) return;
    if (map.size === 0) return this.delete(id);
    const changed = this.changedKeys(cell);
    changed?.put.delete(identity);
    changed?.removed.push(key);
    this.written(cell);
  }

  /**
   * Makes `forEachKey` visit the current key if it has state, and skip it if it has none. Call it after changing the
   * state. A key is listed by giving it a timer that never fires, which keeps it in the timer index.
   */
  listKey(): void {
    if (this.current.hasCells) this.setTimer(PROCESSING_TIME, Infinity, LISTED_KEY_TAG);
    else this.deleteTimer(PROCESSING_TIME, Infinity, LISTED_KEY_TAG);
  }

  delete(id: CellId): void {
    const entry = this.current;
    const cell = entry.deleteCell(id);
    if (!cell) return;
    entry.changes?.written.delete(cell);
    entry.changes?.deleted.push(cell);
    this.cache.touch(entry);
  }

  /** Sets a timer for the current key. Setting a timer with the same domain, time and tag again has no effect. */
  setTimer(domain: TimeDomain, time: number, tag: TimerTag): void {
    if (this.current.timersIn(domain).add(time, tag)) this.timerChanged(true, domain, time, tag);
  }

  deleteTimer(domain: TimeDomain, time: number, tag: TimerTag): void {
    if (this.current.timers[domain]?.delete(time, tag)) this.timerChanged(false, domain, time, tag);
  }

  /**
   * Creates a cell. `sample` is the user's value that goes into it, which may be checked for whether it can be stored.
   */
  private create(id: CellId, kind: CellKind, value: unknown, sample: unknown): Cell {
    if (this.checksLeft > 0) {
      this.checksLeft--;
      checkStorable(this.values.pack(sample));
    }
    return this.current.addCell(id, kind, value);
  }

  private changedKeys(cell: Cell): Cell['changedKeys'] {
    return this.current.changes && (cell.changedKeys ??= { put: new OrderedMap(), removed: [] });
  }

  private written(cell: Cell): void {
    this.current.changes?.written.add(cell);
    this.cache.touch(this.current);
  }

  private timerChanged(added: boolean, domain: TimeDomain, time: number, tag: TimerTag): void {
    const entry = this.current;
    entry.changes?.timers.push([added, domain, time, tag]);
    this.cache.timerQueues[domain].update(entry.timersIn(domain));
    this.cache.touch(entry);
  }
}
