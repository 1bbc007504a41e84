import { ascending, SortedList } from '../../base/sorted-list.js';
import { contentsCell, earlierContentsCell, SESSIONS_CELL } from '../../state/cell-names.js';
import { type Cell, type KeyEntry, LIST, type MapEntries, VALUE } from '../../state/key-entry.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { TimeWindow } from '../../time/window.js';

/**
 * Up to this many open sessions of a key are stored as one sorted array, which a checkpoint writes whole. More are
 * stored as a map from name to bounds, of which a checkpoint writes only the changes.
 */
const FEW_SESSIONS = 32;
/** When two sessions merge, a list of up to this many records is simply appended to the earlier session's list. */
const FEW_RECORDS = 64;

/** An open session. Change its bounds only through `Sessions`. */
export interface Session {
  start: number;
  end: number;
  /**
   * The name from which the ids of the session's cells are built. A session keeps it as it grows, so that its contents
   * need not be moved to another cell.
   */
  readonly name: string;
  /** The id of the session's contents cell, cached to avoid building the string for every record. */
  cell?: string;
}

type SessionIndex = SortedList<Session, Pick<Session, 'end'>>;

/** Returns the open sessions that an entry holds, in no particular order. */
export function storedSessions(entry: KeyEntry): Session[] {
  const cell = entry.cell(SESSIONS_CELL);
  if (!cell || cell.kind === VALUE) return (cell?.value ?? []) as Session[];
  const pairs = (cell.value as MapEntries).values() as [string, [start: number, end: number]][];
  return pairs.map(([name, [start, end]]) => ({ start, end, name, cell: undefined }));
}

/**
 * The open sessions of the current key, sorted by time. No two of them overlap or touch.
 *
 * A merged session lists the records of the earlier session first. If the later session has far more records, moving
 * them all at each merge would take quadratic time. The earlier session's records then go, in reverse, to a second cell
 * of the later session, and `gather` joins the two cells before the contents are read.
 */
export class Sessions {
  /** `mergeContents` adds the value of a contents cell to the cell `id`. */
  constructor(
    private readonly state: KeyedState,
    private readonly mergeContents: (id: string, stored: unknown) => void,
  ) {}

  /** Returns the earliest session that ends at or after `time`. */
  firstReaching(time: number): Session | undefined {
    const cell = this.state.cell(SESSIONS_CELL);
    if (!cell) return undefined;
    if (!isFew(cell)) return this.index().firstFrom({ end: time });
    const few = cell.value as Session[];
    let at = few.length;
    while (at > 0 && few[at - 1]!.end >= time) at--;
    return at < few.length ? few[at] : undefined;
  }

  isLast(session: Session): boolean {
    const cell = this.state.cell(SESSIONS_CELL)!;
    return (cell.kind === VALUE ? (cell.value as Session[]).at(-1) : this.index().last) === session;
  }

  find({ start, end }: TimeWindow): Session | undefined {
    const session = this.firstReaching(end);
    return session?.start === start && session.end === end ? session : undefined;
  }

  /** Returns the sessions that overlap or touch this window, and so must merge with it. */
  touching({ start, end }: TimeWindow): Session[] {
    const cell = this.state.cell(SESSIONS_CELL);
    if (!cell) return [];
    if (isFew(cell)) return (cell.value as Session[]).filter((one) => one.start <= end && start <= one.end);
    const index = this.index();
    const found = index.between({ end: start }, { end });
    const last = index.firstFrom({ end });
    if (last && last.end > end && last.start <= end) found.push(last);
    return found;
  }

  /** Adds a session, which must not touch any other. */
  add(session: Session): void {
    const cell = this.state.cell(SESSIONS_CELL);
    if (!cell) return this.state.set(SESSIONS_CELL, [session]);
    if (!isFew(cell)) {
      this.index().add(session);
      return this.put(session);
    }
    const few = cell.value as Session[];
    few.splice(few.findLastIndex(({ end }) => end < session.end) + 1, 0, session);
    this.state.update(cell, few);
  }

  /** Widens a session to include a window, which must not touch any other session. */
  widen(session: Session, { start, end }: TimeWindow): void {
    session.start = Math.min(session.start, start);
    session.end = Math.max(session.end, end);
    const cell = this.state.cell(SESSIONS_CELL)!;
    if (cell.kind === VALUE) this.state.update(cell, cell.value);
    else this.put(session);
  }

  /** Removes a session. Its cells are left for the caller to remove. */
  remove(session: Session): void {
    const { state } = this;
    const cell = state.cell(SESSIONS_CELL)!;
    if (cell.kind === VALUE) {
      const others = (cell.value as Session[]).filter((other) => other !== session);
      return others.length > 0 ? state.update(cell, others) : state.delete(SESSIONS_CELL);
    }
    this.index().delete(session);
    state.remove(SESSIONS_CELL, session.name);
    if (!state.cell(SESSIONS_CELL)) state.current.index = undefined;
  }

  /** Merges two neighbouring sessions and their contents. Returns the one of the two that now stands for both. */
  merge(earlier: Session, later: Session): Session {
    const { state } = this;
    const laterRecords = this.recordsIn(later);
    const intoLater = laterRecords > FEW_RECORDS && laterRecords > this.recordsIn(earlier);
    const [kept, absorbed] = intoLater ? [later, earlier] : [earlier, later];
    // Only a key whose sessions are in a map may have a cell of earlier contents. entry-format.ts relies on that.
    if (intoLater) this.index();
    this.gather(absorbed.name);
    this.remove(absorbed);
    this.widen(kept, absorbed);
    const moved = state.cell(contentsCell(absorbed.name));
    if (!moved) return kept;
    state.delete(moved.id);
    if (!intoLater) this.mergeContents(contentsCell(kept.name), moved.value);
    else for (const item of (moved.value as unknown[]).toReversed()) state.push(earlierContentsCell(kept.name), item);
    return kept;
  }

  /** Puts all of a session's records into its contents cell. Call it before that cell is read or deleted. */
  gather(name: string): void {
    const { state } = this;
    if (state.cell(SESSIONS_CELL)?.kind === VALUE) return;
    const earlier = state.cell(earlierContentsCell(name));
    if (!earlier) return;
    const id = contentsCell(name);
    state.delete(earlier.id);
    state.replaceList(id, (earlier.value as unknown[]).toReversed().concat(state.cell(id)!.value as unknown[]));
  }

  /** The number of records that a session lists. It is 0 for a session that holds an accumulator. */
  private recordsIn({ name }: Session): number {
    const lengthOf = (cell: Cell | undefined): number => (cell?.kind === LIST ? (cell.value as unknown[]).length : 0);
    return lengthOf(this.state.cell(contentsCell(name))) + lengthOf(this.state.cell(earlierContentsCell(name)));
  }

  /** Returns the index of the key's sessions, which is built on first use. It turns a stored array into a map. */
  private index(): SessionIndex {
    const { state } = this;
    const entry = state.current;
    if (entry.index) return entry.index as SessionIndex;
    const index: SessionIndex = new SortedList((a, b) => ascending(a.end, b.end));
    const sessions = storedSessions(entry);
    for (const session of sessions) index.add(session);
    if (state.cell(SESSIONS_CELL)!.kind === VALUE) {
      state.delete(SESSIONS_CELL);
      for (const session of sessions) this.put(session);
    }
    return (entry.index = index);
  }

  private put({ name, start, end }: Session): void {
    this.state.put(SESSIONS_CELL, name, [start, end]);
  }
}

function isFew({ kind, value }: Cell): boolean {
  return kind === VALUE && (value as Session[]).length <= FEW_SESSIONS;
}
