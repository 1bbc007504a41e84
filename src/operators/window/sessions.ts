import { SESSIONS_CELL } from '../../state/cell-names.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { TimeWindow } from '../../time/window.js';

/**
 * A window, and the name from which its cells' ids are built. A session keeps its first name as it grows, so that its
 * contents need not be moved to another cell.
 */
export interface NamedWindow extends TimeWindow {
  readonly name: string;
}

/** The open sessions of the current key, sorted by time. No two of them overlap or touch. */
export class Sessions {
  constructor(private readonly state: KeyedState) {}

  find({ start, end }: TimeWindow): NamedWindow | undefined {
    return this.all().find((session) => session.start === start && session.end === end);
  }

  /** Returns the sessions that overlap or touch this window, and so must merge with it. */
  touching({ start, end }: TimeWindow): NamedWindow[] {
    return this.all().filter((session) => session.start <= end && start <= session.end);
  }

  replace(removed: readonly NamedWindow[], added?: NamedWindow): void {
    const sessions = this.all().filter((session) => !removed.includes(session));
    if (added) sessions.push(added);
    if (sessions.length === 0) this.state.delete(SESSIONS_CELL);
    else
      this.state.set(
        SESSIONS_CELL,
        sessions.sort((a, b) => a.start - b.start),
      );
  }

  private all(): readonly NamedWindow[] {
    return (this.state.cell(SESSIONS_CELL)?.value ?? []) as NamedWindow[];
  }
}
