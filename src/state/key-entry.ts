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

export class Cell {
  /** How many items of a list the Store has. */
  storedItems = 0;
  /** For a map in a long entry: the keys put and removed since it was last written. */
  changedKeys: { put: Set<KeyIdentity>; removed: unknown[] } | undefined;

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

  // Most keys have one cell, or use the same one again and again. That one is found with no Map.
  private recent: Cell | undefined;
  private all: Map<CellId, Cell> | undefined;

  constructor(
    readonly key: unknown,
    readonly identity: KeyIdentity,
    readonly group: number,
  ) {}

  get empty(): boolean {
    return !this.hasCells && !this.timers[0]?.timers.length && !this.timers[1]?.timers.length;
  }

  get hasCells(): boolean {
    return this.recent !== undefined || this.all !== undefined;
  }

  cell(id: CellId): Cell | undefined {
    if (this.recent?.id === id) return this.recent;
    const cell = this.all?.get(id);
    if (cell) this.recent = cell;
    return cell;
  }

  cells(): Iterable<Cell> {
    return this.all?.values() ?? (this.recent ? [this.recent] : []);
  }

  /** There must be no cell with that id. */
  addCell(id: CellId, kind: CellKind, value: unknown): Cell {
    const cell = new Cell(id, kind, value);
    if (this.recent) this.all ??= new Map([[this.recent.id, this.recent]]);
    this.all?.set(id, cell);
    return (this.recent = cell);
  }

  deleteCell(id: CellId): Cell | undefined {
    const cell = this.cell(id);
    if (!cell) return undefined;
    this.recent = undefined;
    this.all?.delete(id);
    if (this.all?.size === 0) this.all = undefined;
    return cell;
  }

  timersIn(domain: TimeDomain): KeyTimers<KeyEntry> {
    if (this.timers === NO_TIMERS) this.timers = [undefined, undefined];
    return ((this.timers as TimersByDomain)[domain] ??= new KeyTimers<KeyEntry>(this));
  }
}
