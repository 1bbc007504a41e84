import { OrderedMap } from '../base/ordered-map.js';
import type { KeyIdentity } from '../keys/key-type.js';
import { KeyTimers, type TimeDomain, type TimerTag } from '../time/timer-queue.js';
import type { EntryParts } from './entry-parts.js';

/** Identifies a cell within a key's entry. cell-names.ts lists the ids in use. */
export type CellId = number | string;

export const VALUE = 0;
export const LIST = 1;
export const MAP = 2;
export type CellKind = typeof VALUE | typeof LIST | typeof MAP;

/** The value of a map cell. */
export type MapEntries = OrderedMap<KeyIdentity, [key: unknown, value: unknown]>;

/** Up to this many cells, searching the linked list is faster than a Map, and needs no extra memory. */
const FEW_CELLS = 8;

/** One piece of a key's state, such as a named state or the contents of a window. It holds a value, a list or a map. */
export class Cell {
  /** For a list: how many of its items have already been written. */
  storedItems = 0;
  /** For a map in a long entry: what was put and which keys were removed since the entry was last written. */
  changedKeys: { put: MapEntries; removed: unknown[] } | undefined;
  /** The key's next cell, in the order in which they were added. */
  next: Cell | undefined;
  /** The previous cell. For the first cell this is the last one, so that appending needs no search. */
  previous: Cell = this;

  constructor(
    readonly id: CellId,
    readonly kind: CellKind,
    public value: unknown,
  ) {}
}

/** The changes to a long entry since it was last written. They become its next part (see entry-format.ts). */
export class EntryChanges {
  readonly written = new Set<Cell>();
  readonly deleted: Cell[] = [];
  readonly timers: [added: boolean, domain: TimeDomain, time: number, tag: TimerTag][] = [];
}

type TimersByDomain = [KeyTimers<KeyEntry> | undefined, KeyTimers<KeyEntry> | undefined];

/** Shared by the keys that have never had a timer. */
const NO_TIMERS: Readonly<TimersByDomain> = [undefined, undefined];

/**
 * Everything that one operator holds for one key: its cells and timers. It is loaded, cached and evicted as a whole.
 */
export class KeyEntry {
  /** Whether the entry has changed since the last checkpoint. */
  dirty = false;
  /** Whether the entry has been used since eviction last examined it. */
  used = true;
  /**
   * The number of the checkpoint that last wrote the entry. It must not be evicted until the Store has that checkpoint.
   */
  writtenIn = 0;
  /** The entry's size in the Store, or 0 if it is not stored. */
  storedBytes = 0;
  /** Undefined unless the entry is stored in parts. */
  parts: EntryParts | undefined;
  /** Changes are tracked only for an entry that is stored in parts. A short entry is rewritten whole. */
  changes: EntryChanges | undefined;
  /** The key's timers, by time domain. */
  timers: Readonly<TimersByDomain> = NO_TIMERS;

  /**
   * A search structure that the operator has derived from the cells, and keeps up to date. It is never stored, and is
   * dropped with the entry's last cell.
   */
  index: unknown;

  firstCell: Cell | undefined;
  /** An index of the cells. It exists only for a key with more than FEW_CELLS cells. */
  private cellsById: OrderedMap<CellId, Cell> | undefined;

  constructor(
    readonly key: unknown,
    readonly group: number,
  ) {}

  get empty(): boolean {
    return !this.hasCells && !this.timers[0]?.first && !this.timers[1]?.first;
  }

  get hasCells(): boolean {
    return this.firstCell !== undefined;
  }

  /** True from when the key has more than FEW_CELLS cells until it has none. */
  get hasManyCells(): boolean {
    return this.cellsById !== undefined;
  }

  cell(id: CellId): Cell | undefined {
    if (this.cellsById) return this.cellsById.get(id);
    let cell = this.firstCell;
    while (cell !== undefined && cell.id !== id) cell = cell.next;
    return cell;
  }

  *cells(): Generator<Cell, void> {
    for (let cell = this.firstCell; cell; cell = cell.next) yield cell;
  }

  /** Adds a cell. The entry must not already have a cell with this id. */
  addCell(id: CellId, kind: CellKind, value: unknown): Cell {
    const cell = new Cell(id, kind, value);
    const first = this.firstCell;
    if (!first) return (this.firstCell = cell);
    cell.previous = first.previous;
    first.previous = cell.previous.next = cell;
    if (this.cellsById) {
      this.cellsById.set(id, cell);
    } else {
      let count = 1;
      for (let other = first.next; other; other = other.next) count++;
      if (count > FEW_CELLS) {
        this.cellsById = new OrderedMap();
        for (const one of this.cells()) this.cellsById.set(one.id, one);
      }
    }
    return cell;
  }

  deleteCell(id: CellId): Cell | undefined {
    const cell = this.cell(id);
    if (!cell) return undefined;
    (cell.next ?? this.firstCell!).previous = cell.previous;
    if (cell === this.firstCell) this.firstCell = cell.next;
    else cell.previous.next = cell.next;
    if (this.firstCell) this.cellsById?.delete(id);
    else this.cellsById = this.index = undefined;
    return cell;
  }

  /** Returns the key's timers in one time domain, and creates the empty list on first use. */
  timersIn(domain: TimeDomain): KeyTimers<KeyEntry> {
    if (this.timers === NO_TIMERS) this.timers = [undefined, undefined];
    return ((this.timers as TimersByDomain)[domain] ??= new KeyTimers<KeyEntry>(this));
  }
}
