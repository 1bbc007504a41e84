// The names of a key's cells, and the tags of its timers. They are part of the stored state, so none may ever change.
//
//   Cell                  Holds
//   0                     the result so far of a rolling aggregation
//   <start>, a number     the contents of a tumbling window that fires once. Its timer has the same number as its tag.
//   c:<window>            the contents of any other window. Its timers have <window> as their tag.
//   e:<window>            records of a merged session that come before those in c:<window>, in reverse order
//   t:<window>            the state of a window's trigger
//   sessions              the bounds of each open session, and the <window> that its cells are named after. It is
//                         an array of { start, end, name }, or for many sessions a map from name to [start, end].
//   s:<name>              a named state of the key
//   w:<window>:<name>     a named state of one window
//   l<time>, r<time>      the left or right records of an interval join. Their timer has the cell's name as its tag.
//
// <window> is `<start>:<end>`, in milliseconds.

import type { TimerTag } from '../time/timer-queue.js';
import type { TimeWindow } from '../time/window.js';
import type { CellId } from './key-entry.js';

export const ROLLING_CELL = 0;
export const SESSIONS_CELL = 'sessions';

/** The tag of the one timer that all of a key's sessions share, if they fire once. */
export const SESSIONS_TAG = 0;
/** The tag of a timer that never falls due. It keeps its key in the timer index, so that all keys can be visited. */
export const LISTED_KEY_TAG = 'listed';

const CONTENTS = 'c:';
const EARLIER_CONTENTS = 'e:';
const TRIGGER = 't:';
const KEY_STATE = 's:';
const WINDOW_STATE = 'w:';
const EXPIRY = 'ttl:';

export function windowName({ start, end }: TimeWindow): string {
  return `${start}:${end}`;
}

/** The reverse of `windowName`. */
export function windowNamed(name: string): TimeWindow {
  const [start, end] = name.split(':').map(Number) as [number, number];
  return { start, end };
}

/** The window that a timer belongs to, if its tag is a window's name. */
export function windowOfTag(tag: TimerTag): TimeWindow | undefined {
  return typeof tag === 'string' && tag.includes(':') && !tag.startsWith(EXPIRY) ? windowNamed(tag) : undefined;
}

export function contentsCell(window: string): string {
  return CONTENTS + window;
}

export function earlierContentsCell(window: string): string {
  return EARLIER_CONTENTS + window;
}

export function triggerCell(window: string): string {
  return TRIGGER + window;
}

/** What stands before the name of a named state: one of the given window, or else one of the key as a whole. */
export function namedStatePrefix(window?: string): string {
  return window === undefined ? KEY_STATE : `${WINDOW_STATE}${window}:`;
}

export type JoinSide = 'left' | 'right';

const JOIN_PREFIX = { left: 'l', right: 'r' } as const;

export function joinCell(side: JoinSide, timestamp: number): string {
  return `${JOIN_PREFIX[side]}${timestamp}`;
}

/** The timestamp of the records in an interval join's cell. NaN if the cell is not one of that side. */
export function joinTimestampOf(side: JoinSide, cell: string): number {
  return cell[0] === JOIN_PREFIX[side] ? Number(cell.slice(1)) : NaN;
}

/** The tag of the timer that removes a cell's expired items. Such a cell stores each item as `[expiresAt, value]`. */
export function expiryTag(cell: CellId): string {
  return `${EXPIRY}${cell}`;
}

/** The reverse of `expiryTag`. Undefined for the tag of any other timer. */
export function cellToExpire(tag: TimerTag): string | undefined {
  return typeof tag === 'string' && tag.startsWith(EXPIRY) ? tag.slice(EXPIRY.length) : undefined;
}

export type CellMeaning =
  | { readonly kind: 'contents' | 'trigger'; readonly window: string }
  | { readonly kind: 'named'; readonly name: string; readonly window?: string }
  | { readonly kind: JoinSide; readonly timestamp: number }
  | { readonly kind: 'other' };

/** Says what a cell holds, from its name alone. It serves state look-ups, which run without the job's code. */
export function meaningOf(cell: string): CellMeaning {
  if (cell.startsWith(CONTENTS)) return { kind: 'contents', window: cell.slice(CONTENTS.length) };
  if (cell.startsWith(TRIGGER)) return { kind: 'trigger', window: cell.slice(TRIGGER.length) };
  if (cell.startsWith(KEY_STATE)) return { kind: 'named', name: cell.slice(KEY_STATE.length) };
  if (cell.startsWith(WINDOW_STATE)) {
    // The user's name for the state may itself contain colons.
    const [start, end, ...name] = cell.slice(WINDOW_STATE.length).split(':');
    return { kind: 'named', name: name.join(':'), window: `${start}:${end}` };
  }
  for (const side of ['left', 'right'] as const) {
    const timestamp = joinTimestampOf(side, cell);
    if (!Number.isNaN(timestamp)) return { kind: side, timestamp };
  }
  return { kind: 'other' };
}
