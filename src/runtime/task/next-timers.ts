import { storedSessions } from '../../operators/window/sessions.js';
import type { EntryCache } from '../../state/entry-cache.js';
import type { KeyEntry } from '../../state/key-entry.js';
import { EVENT_TIME, type KeyTimers } from '../../time/timer-queue.js';
import { finite, type Waiting } from '../monitoring/report.js';
import type { TimerEffects } from '../monitoring/timer-effects.js';

/** The search for the next firing looks at no more keys than this, because it runs for every report. */
const MOST_KEYS = 1000;

/**
 * Says what a keyed operator waits for in event time, or returns undefined if it has no timer. The earliest timer need
 * not fire anything: with allowed lateness it may only close a window, and a session may have outgrown its timer.
 */
export function nextTimers(cache: EntryCache, effects: TimerEffects): Omit<Waiting, 'operator'> | undefined {
  const queue = cache.timerQueues[EVENT_TIME];
  const first = queue.peek();
  // This is not a finite time until the Store's timer index has been read.
  const unread = finite(cache.timerIndexes[EVENT_TIME].earliestUnread) ?? Infinity;
  const until = Math.min(first?.due ?? Infinity, unread);
  if (until === Infinity) return undefined;
  if (effects.allFire) return { until: finite(until), firing: { at: until, isNext: true } };

  let at = Infinity;
  let keys = 0;
  if (effects.someFire) {
    queue.visitEarliest((timers) => {
      if (timers.due >= at || ++keys > MOST_KEYS) return false;
      at = Math.min(at, firingOf(timers, effects));
      return true;
    });
  }
  return {
    until: finite(until),
    effects: first?.due === until ? effects.of(first.first!, EVENT_TIME) : undefined,
    firing: at === Infinity ? undefined : { at, isNext: keys <= MOST_KEYS && at <= unread },
  };
}

/** When the key's next window fires, or Infinity if all its windows have fired. */
function firingOf(timers: KeyTimers<KeyEntry>, effects: TimerEffects): number {
  if (effects.sharesSessionTimer)
    return storedSessions(timers.owner).reduce((earliest, { end }) => Math.min(earliest, end - 1), Infinity);
  return timers.all().find((timer) => effects.of(timer, EVENT_TIME)?.includes('fire'))?.time ?? Infinity;
}
