import { copyValue } from '../base/copy-value.js';
import { Survey } from '../base/survey.js';
import type { TimeDomain, TimerTag } from '../time/timer-queue.js';
import type { EntryCache } from './entry-cache.js';
import { type Cell, type CellId, type CellKind, type KeyEntry, LIST, VALUE } from './key-entry.js';

/** An operator's first cells are checked at once, so that an unsupported value fails even if no checkpoint meets it. */
const EAGER_CHECKS = 64;

/**
 * An operator's state and timers for the current key. Every call is synchronous: the runtime has the key in the cache
 * before the operator sees its record or timer. Values are kept as they are given, not copied.
 */
export class KeyedState {
  /** Set by the runtime. */
  current!: KeyEntry;
  private checks = EAGER_CHECKS;

  constructor(private readonly cache: EntryCache) {}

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
      new Survey().add(sample);
    }
    return this.current.addCell(id, kind, value);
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
