import { storedSessions } from '../../operators/window/sessions.js';
import {
  cellToExpire,
  contentsCell,
  earlierContentsCell,
  expiryTag,
  LISTED_KEY_TAG,
  meaningOf,
  SESSIONS_CELL,
  SESSIONS_TAG,
  windowName,
  windowNamed,
  windowOfTag,
} from '../../state/cell-names.js';
import { type Cell, type KeyEntry, LIST, type MapEntries, VALUE } from '../../state/key-entry.js';
import { EVENT_TIME, PROCESSING_TIME, type Timer } from '../../time/timer-queue.js';
import type { TimeWindow } from '../../time/window.js';
import { toJsonLoosely } from '../../values/loose-json.js';
import { SERIALIZER_TAG } from '../../values/values.js';
import { finite } from '../monitoring/report.js';
import type { TimerEffects } from '../monitoring/timer-effects.js';
import type { KeyState, StateItem, TimerItem, WindowBounds } from './key-state.js';

/**
 * Converts a key's stored entry into items and timers that a person can read. Lists and maps are cut to `limit` items.
 * It may change the entry, so do not pass one that a task is using.
 */
export function readable(
  entry: KeyEntry,
  effects: TimerEffects,
  limit: number,
  now: number,
): Pick<KeyState, 'items' | 'timers'> {
  const byEvents = entry.timers[EVENT_TIME]?.all() ?? [];
  const byClock = entry.timers[PROCESSING_TIME]?.all() ?? [];
  const eventTimersByTag = new Map(byEvents.map((timer) => [timer.tag, timer]));
  const clockTags = new Set(byClock.map(({ tag }) => tag));
  const sessions = storedSessions(entry).toSorted((a, b) => a.start - b.start);
  const sessionsByName = new Map(sessions.map((session) => [session.name, session]));
  // A merged session may hold its records in two cells. Show them as one list.
  for (const { name } of sessions) {
    const earlier = entry.deleteCell(earlierContentsCell(name))?.value as unknown[] | undefined;
    const contents = earlier && entry.cell(contentsCell(name));
    if (contents) contents.value = earlier.toReversed().concat(contents.value as unknown[]);
  }
  const presentBounds = (name: string): WindowBounds => {
    const session = sessionsByName.get(name);
    return session ? { start: session.start, end: session.end } : boundsOf(windowNamed(name));
  };
  const placeOf = ({ id }: Cell): Pick<StateItem, 'name' | 'window' | 'timestamp'> => {
    if (typeof id === 'number') {
      const closing = eventTimersByTag.get(id);
      return closing ? { name: 'contents', window: windowOf(closing) } : { name: 'result' };
    }
    const meaning = meaningOf(id);
    switch (meaning.kind) {
      case 'contents':
      case 'trigger':
        return { name: meaning.kind, window: presentBounds(meaning.window) };
      case 'named':
        return { name: meaning.name, ...(meaning.window && { window: boundsOf(windowNamed(meaning.window)) }) };
      case 'left':
      case 'right':
        return { name: meaning.kind, timestamp: meaning.timestamp };
      case 'other':
        return { name: id };
    }
  };

  const items = [...entry.cells()].flatMap((cell): StateItem[] => {
    const expires = clockTags.has(expiryTag(cell.id));
    const contents = cell.id === SESSIONS_CELL ? undefined : contentsOf(cell, expires ? now : undefined, limit);
    return contents ? [{ ...placeOf(cell), ...contents }] : [];
  });
  const timeOf = ({ window, timestamp }: StateItem): number => window?.start ?? timestamp ?? -Number.MAX_VALUE;
  const timersOf = (timers: readonly Timer[], domain: TimerItem['domain']): TimerItem[] =>
    timers
      .filter(({ tag }) => tag !== LISTED_KEY_TAG && cellToExpire(tag) === undefined)
      .slice(0, limit)
      .map((timer) => ({
        domain,
        time: finite(timer.time),
        window: timerWindow(entry, timer),
        effects: effects.of(timer, domain === 'event time' ? EVENT_TIME : PROCESSING_TIME),
      }));
  // Session windows that fire only once share one timer for each key. Show it as one timer for each session.
  const due =
    eventTimersByTag.has(SESSIONS_TAG) && sessions.length > 0
      ? sessions.map((one) => ({ time: one.end - 1, tag: windowName(one) }))
      : byEvents;
  return {
    items: items.sort((a, b) => timeOf(a) - timeOf(b) || (a.name < b.name ? -1 : 1)),
    timers: [...timersOf(due, 'event time'), ...timersOf(byClock, 'processing time')],
  };
}

function boundsOf({ start, end }: TimeWindow): WindowBounds {
  return { start: finite(start), end: finite(end) };
}

function windowOf({ tag, time }: Timer): WindowBounds {
  return { start: tag as number, end: time + 1 };
}

function timerWindow(entry: KeyEntry, timer: Timer): WindowBounds | undefined {
  if (typeof timer.tag === 'number') return entry.cell(timer.tag) && windowOf(timer);
  const window = windowOfTag(timer.tag);
  return window && boundsOf(window);
}

/** A cell's value, without expired items. `now` is given only for a cell with a TTL. Undefined if all has expired. */
function contentsOf(
  { kind, value }: Cell,
  now: number | undefined,
  limit: number,
): Pick<StateItem, 'kind' | 'value' | 'omitted' | 'expiresAt'> | undefined {
  let pairs: [key: unknown, value: unknown][] =
    kind === VALUE
      ? [[0, value]]
      : kind === LIST
        ? [...(value as unknown[]).entries()]
        : (value as MapEntries).values();
  let expiresAt: number | undefined;
  if (now !== undefined) {
    const living = (pairs as [unknown, [expiresAt: number, value: unknown]][]).filter(([, [until]]) => until > now);
    if (living.length === 0) return undefined;
    expiresAt = living.reduce((last, [, [until]]) => Math.max(last, until), now);
    pairs = living.map(([key, [, item]]) => [key, item]);
  }
  const shown = pairs.slice(0, limit);
  const plain = kind === VALUE ? shown[0]![1] : kind === LIST ? shown.map(([, item]) => item) : shown;
  return {
    kind: kind === VALUE ? 'value' : kind === LIST ? 'list' : 'map',
    value: JSON.parse(toJsonLoosely(plain), nameSerializer),
    omitted: pairs.length - shown.length || undefined,
    expiresAt,
  };
}

/**
 * A JSON reviver. It replaces the internal tag on a value from a custom serializer with a field called `serializer`.
 */
function nameSerializer(_name: string, value: unknown): unknown {
  const packed = value as Record<string, unknown> | null;
  const serializer = packed?.[SERIALIZER_TAG];
  return serializer === undefined ? value : { serializer, data: packed!.data };
}
