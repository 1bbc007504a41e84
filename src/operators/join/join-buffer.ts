import { ascending, SortedList } from '../../base/sorted-list.js';
import { joinCell, type JoinSide, joinTimestampOf } from '../../state/cell-names.js';
import type { KeyedState } from '../../state/keyed-state.js';

/** The records of one side that have the same timestamp. */
interface Bucket {
  readonly time: number;
  readonly items: readonly unknown[];
}

type JoinIndex = Record<JoinSide, SortedList<Bucket, Pick<Bucket, 'time'>>>;

const SIDES = ['left', 'right'] as const;
const byTime = (a: Pick<Bucket, 'time'>, b: Pick<Bucket, 'time'>): number => ascending(a.time, b.time);

/**
 * The records that an interval join holds for the current key, in one list cell for each side and timestamp. A key with
 * few cells is searched cell by cell. A key with many gets an index by time, which is built again after each load.
 */
export class JoinBuffer {
  constructor(private readonly state: KeyedState) {}

  /** Stores a record. Returns the id of its cell if that cell is new. */
  add(side: JoinSide, time: number, value: unknown): string | undefined {
    const { state } = this;
    const id = joinCell(side, time);
    if (state.push(id, value) > 1) return undefined;
    (state.current.index as JoinIndex | undefined)?.[side].add({ time, items: state.cell(id)!.value as unknown[] });
    return id;
  }

  delete(id: string): void {
    const index = this.state.current.index as JoinIndex | undefined;
    if (index) {
      for (const side of SIDES) {
        const time = joinTimestampOf(side, id);
        if (!Number.isNaN(time)) index[side].delete({ time });
      }
    }
    this.state.delete(id);
  }

  /** Returns one side's records with timestamps from `from` to `to`, both included, earliest first. */
  between(side: JoinSide, from: number, to: number): Bucket[] {
    const entry = this.state.current;
    if (!entry.hasManyCells) return this.scan(side, from, to).sort(byTime);
    return ((entry.index ??= this.buildIndex()) as JoinIndex)[side].between({ time: from }, { time: to });
  }

  private scan(side: JoinSide, from: number, to: number): Bucket[] {
    const found: Bucket[] = [];
    for (const cell of this.state.current.cells()) {
      const time = joinTimestampOf(side, cell.id as string);
      if (time >= from && time <= to) found.push({ time, items: cell.value as unknown[] });
    }
    return found;
  }

  private buildIndex(): JoinIndex {
    const index: JoinIndex = { left: new SortedList(byTime), right: new SortedList(byTime) };
    for (const side of SIDES) for (const bucket of this.scan(side, -Infinity, Infinity)) index[side].add(bucket);
    return index;
  }
}
