import type { KeyIdentity } from '../keys/key-type.js';
import { KeyTimers, type TimeDomain, type TimerTag } from '../time/timer-queue.js';

/** Names one piece of a key's state. */
export type CellId = number | string;

export const VALUE = 0;
export const LIST = 1;
export const MAP = 2;
export type CellKind = typeof VALUE | typeof LIST | typeof MAP;

/** The value of a map cell. */
export type MapEntries = Map<KeyIdentity, [key: unknown, value: unknown]>;

/** Up to so many cells, walking them is quicker than a Map, and takes no memory. */
const FEW_CELLS = 8;

export class Cell {
  /** How many items of a list the Store has. */
  storedItems = 0;
  /** For a map in a long entry: the keys put and removed since it was last written. */
  changedKeys: { put: Set<KeyIdentity>; removed: unknown[] } | undefined;
  /** The key's next cell, in the order in which they were added. */
  next: Cell | undefined;
  /** The first cell's is the last. */
  previous: Cell = this;

  constructor(
    readonly id: CellId,
    readonly kind: CellKind,
    public value: unknown,
  ) {}
}

/** What happened to a long entry since it was last written. */
export class EntryChanges {
  readonly written = new Set<Cell>();
  readonly deleted: Cell[] = [];
  readonly timers: [added: boolean, domain: TimeDomain, time: number, tag: TimerTag][] = [];
}

type TimersByDomain = [KeyTimers<KeyEntry> | undefined, KeyTimers<KeyEntry> | undefined];

/** Shared by the keys that have never had a timer. */
const NO_TIMERS: Readonly<TimersByDomain> = [undefined, undefined];

/** All that one operator holds for one key: cells and timers. It is loaded, cached and evicted as a whole. */
export class KeyEntry {
  /** Changed since the last checkpoint. */
  dirty = false;
  /** Used since eviction last looked at it. */
  used = true;
  /** The checkpoint that last wrote it. Until the Store has that one, only the cache has the truth. */
  writtenIn = 0;
  /** Its size in the Store, 0 if it is not there. */
  storedBytes = 0;
  /** The parts of a long entry in the Store, and how much of them later parts have made useless. */
  parts = 0;
  supersededBytes = 0;
  supersededItems = 0;
  /** Kept only for an entry in parts. A short one is simply written again. */
  changes: EntryChanges | undefined;
  /** By time domain. */
  timers: Readonly<TimersByDomain> = NO_TIMERS;

  firstCell: Cell | undefined;
  /** Only for a key with more than a few cells. */
  private cellsById: Map<CellId, Cell> | undefined;

  constructor(
    readonly key: unknown,
    readonly group: number,
  ) {}

  get empty(): boolean {
    return !this.hasCells && !this.timers[0]?.timers.length && !this.timers[1]?.timers.length;
  }

  get hasCells(): boolean {
    return this.firstCell !== undefined;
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

  /** There must be no cell with that id. */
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
      if (count > FEW_CELLS) this.cellsById = new Map(Array.from(this.cells(), (one) => [one.id, one]));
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
    else this.cellsById = undefined;
    return cell;
  }

  timersIn(domain: TimeDomain): KeyTimers<KeyEntry> {
    if (this.timers === NO_TIMERS) this.timers = [undefined, undefined];
    return ((this.timers as TimersByDomain)[domain] ??= new KeyTimers<KeyEntry>(this));
  }
}
