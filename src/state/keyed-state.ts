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

/** An operator's first cells are checked at once, so that an unsupported value fails even if no checkpoint meets it. */
const EAGER_CHECKS = 64;

/**
 * An operator's state and timers for the current key. Every call is synchronous: the runtime has the key in the cache
 * before the operator sees its record or timer. Values are kept as they are given, not copied.
 */
export class KeyedState {
  /** Set by the runtime. It is unset for a record that has no key, and between batches. */
  current!: KeyEntry;
  readonly values: Values;
  private checks = EAGER_CHECKS;

  constructor(private readonly cache: EntryCache) {
    this.values = cache.values;
  }

  /** A copy, because the entry is stored under its own, and a user's function may change a tuple. */
  get key(): unknown {
    return copyValue(this.current.key);
  }

  /** For reading. Change its value only through `update`. */
  cell(id: CellId): Cell | undefined {
    return this.current.cell(id);
  }

  /** Saves a second look-up where the caller has the cell at hand. */
  update(cell: Cell, value: unknown): void {
    cell.value = value;
    this.written(cell);
  }

  set(id: CellId, value: unknown): void {
    this.update(this.current.cell(id) ?? this.create(id, VALUE, value), value);
  }

  /** Adds to a list, and returns its new length. The next checkpoint writes only what was added. */
  push(id: CellId, item: unknown): number {
    const cell = this.current.cell(id) ?? this.create(id, LIST, [], item);
    this.written(cell);
    return (cell.value as unknown[]).push(item);
  }

  replaceList(id: CellId, items: readonly unknown[]): void {
    this.delete(id);
    for (const item of items) this.push(id, item);
  }

  /** Sets one entry of a map. The next checkpoint writes only the entries that changed. */
  put(id: CellId, key: unknown, value: unknown): void {
    const identity = UNDECLARED.identity(key);
    const cell = this.current.cell(id) ?? this.create(id, MAP, new Map(), value);
    (cell.value as MapEntries).set(identity, [key, value]);
    this.changedKeys(cell)?.put.add(identity);
    this.written(cell);
  }

  /** Removes one entry of a map, and the map with its last. */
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

  /** Lets `forEachKey` find the key for as long as it has state. The mark is a timer that never falls due. */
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

  /** There is one timer for each key, domain, time and tag. */
  setTimer(domain: TimeDomain, time: number, tag: TimerTag): void {
    if (this.current.timersIn(domain).add(time, tag)) this.timerChanged(true, domain, time, tag);
  }

  deleteTimer(domain: TimeDomain, time: number, tag: TimerTag): void {
    if (this.current.timers[domain]?.delete(time, tag)) this.timerChanged(false, domain, time, tag);
  }

  private create(id: CellId, kind: CellKind, value: unknown, sample = value): Cell {
    if (this.checks > 0) {
      this.checks--;
      checkStorable(this.values.pack(sample));
    }
    return this.current.addCell(id, kind, value);
  }

  private changedKeys(cell: Cell): Cell['changedKeys'] {
    return this.current.changes && (cell.changedKeys ??= { put: new Set(), removed: [] });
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
