import { windowId } from '../../operators/window/firing.js';
import { type NamedWindow, SESSIONS_CELL } from '../../operators/window/sessions.js';
import { type Cell, type KeyEntry, LIST, type MapEntries, VALUE } from '../../state/key-entry.js';
import { EVENT_TIME, PROCESSING_TIME, type Timer } from '../../time/timer-queue.js';
import { toJsonLoosely } from '../../values/loose-json.js';
import { SERIALIZER_TAG } from '../../values/values.js';
import { finite } from '../monitoring/report.js';
import type { KeyState, StateItem, TimerItem, WindowBounds } from './key-state.js';

/*
 * Operators name a key's cells and tag its timers like this, and stored state keeps them from changing it:
 *
 *   0                                    a rolling aggregate
 *   <start>, also a timer's tag          a plain tumbling window
 *   c:<window>, t:<window>               a window's contents and its trigger's state. <window> is <start>:<end>.
 *   sessions                             each open session's bounds, and the <window> under which it began
 *   s:<name>, w:<window>:<name>          named state of the key, and of one of its windows
 *   l<time>, r<time>, also a timer's tag an interval join's records
 *   ttl:<cell>, a timer's tag            that cell's items are [expiresAt, value]
 */
const WINDOW_CELL = /^([ctw]):([^:]+:[^:]+)(?::(.*))?$/s;

/** A key's entry for people. Lists and maps are cut to `limit` items. */
export function readable(entry: KeyEntry, limit: number, now: number): Pick<KeyState, 'items' | 'timers'> {
  const [byEvents, byClock] = [EVENT_TIME, PROCESSING_TIME].map((domain) => entry.timers[domain]?.timers ?? []) as [
    Timer[],
    Timer[],
  ];
  const sessions = (entry.cell(SESSIONS_CELL)?.value ?? []) as NamedWindow[];
  const windowNamed = (name: string): WindowBounds => {
    const session = sessions.find((candidate) => candidate.name === name);
    return session ? { start: session.start, end: session.end } : boundsOf(name);
  };
  const placeOf = ({ id }: Cell): Pick<StateItem, 'name' | 'window' | 'timestamp'> => {
    if (typeof id === 'number') {
      const closing = byEvents.find(({ tag }) => tag === id);
      return closing ? { name: 'contents', window: windowOf(closing) } : { name: 'result' };
    }
    const [, kind, window, name] = WINDOW_CELL.exec(id) ?? [];
    if (kind === 'w') return { name: name!, window: boundsOf(window!) };
    if (kind) return { name: kind === 'c' ? 'contents' : 'trigger', window: windowNamed(window!) };
    if (/^[lr]-?\d+$/.test(id)) return { name: id[0] === 'l' ? 'left' : 'right', timestamp: Number(id.slice(1)) };
    return { name: id.replace(/^s:/, '') };
  };

  const items = [...entry.cells()].flatMap((cell): StateItem[] => {
    const expires = byClock.some(({ tag }) => tag === `ttl:${cell.id}`);
    const contents = cell.id === SESSIONS_CELL ? undefined : contentsOf(cell, expires ? now : undefined, limit);
    return contents ? [{ ...placeOf(cell), ...contents }] : [];
  });
  const timeOf = ({ window, timestamp }: StateItem): number => window?.start ?? timestamp ?? -Number.MAX_VALUE;
  const timersOf = (timers: readonly Timer[], domain: TimerItem['domain']): TimerItem[] =>
    timers
      .filter(({ tag }) => tag !== 'listed' && !String(tag).startsWith('ttl:'))
      .slice(0, limit)
      .map((timer) => ({ domain, time: finite(timer.time), window: timerWindow(entry, timer) }));
  // Sessions that fire once share one timer, which is set anew until a session has ended.
  const due = byEvents.flatMap((timer) =>
    timer.tag === 0 && sessions.length > 0 ? sessions.map((one) => ({ time: one.end - 1, tag: windowId(one) })) : timer,
  );
  return {
    items: items.sort((a, b) => timeOf(a) - timeOf(b) || (a.name < b.name ? -1 : 1)),
    timers: [...timersOf(due, 'event time'), ...timersOf(byClock, 'processing time')],
  };
}

function boundsOf(window: string): WindowBounds {
  const [start, end] = window.split(':').map(Number);
  return { start: finite(start), end: finite(end) };
}

function windowOf({ tag, time }: Timer): WindowBounds {
  return { start: tag as number, end: time + 1 };
}

function timerWindow(entry: KeyEntry, timer: Timer): WindowBounds | undefined {
  if (typeof timer.tag === 'number') return entry.cell(timer.tag) && windowOf(timer);
  return timer.tag.includes(':') ? boundsOf(timer.tag) : undefined;
}

/** `now` is set for a cell with a TTL. Undefined if all of it has expired. */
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
        : [...(value as MapEntries).values()];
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

/** What one of the job's serializers made bears its name under a tag that is not meant for people. */
function nameSerializer(_name: string, value: unknown): unknown {
  const packed = value as Record<string, unknown> | null;
  const serializer = packed?.[SERIALIZER_TAG];
  return serializer === undefined ? value : { serializer, data: packed!.data };
}
