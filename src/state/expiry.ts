import { checkOptions } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { Clock } from '../time/clock.js';
import { PROCESSING_TIME, type TimerTag } from '../time/timer-queue.js';
import { cellToExpire, expiryTag } from './cell-names.js';
import { LIST, type MapEntries, VALUE } from './key-entry.js';
import type { KeyedState } from './keyed-state.js';

/**
 * The options of a keyed state. Those of the first call for a state's name apply, so pass the same ones wherever you
 * ask for that state.
 */
export interface StateOptions {
  /**
   * The time to live: how long a value, a list item or a map entry is kept after it was last written. It is measured by
   * the clock, and not in event time. By default state is kept until you clear it.
   */
  readonly ttl?: Duration;
  /** If true, reading a value also restarts its time to live. The default is false. */
  readonly refreshOnRead?: boolean;
  /**
   * If true, an expired value that has not been removed yet is returned one last time, by the read that removes it. The
   * default is false.
   */
  readonly returnExpired?: boolean;
}

/**
 * With a TTL, each item is stored together with its expiry time, so that cleanup needs no access to the state's
 * options.
 */
type Expiring = [expiresAt: number, value: unknown];

/** Applies the TTL (time to live) of one named state to its items. */
export class Expiry {
  readonly refreshOnRead: boolean;
  readonly returnExpired: boolean;
  private readonly ttl: number;

  /** Returns undefined if the options set no TTL. */
  static of(options: StateOptions, state: KeyedState, clock: Clock): Expiry | undefined {
    checkOptions(options, 'A state', ['ttl', 'refreshOnRead', 'returnExpired']);
    return options.ttl === undefined ? undefined : new Expiry(options, state, clock);
  }

  private constructor(
    options: StateOptions,
    private readonly state: KeyedState,
    private readonly clock: Clock,
  ) {
    this.ttl = toMillis(options.ttl!, 'The ttl of a state', 1);
    this.refreshOnRead = Boolean(options.refreshOnRead);
    this.returnExpired = Boolean(options.returnExpired);
  }

  /**
   * Returns the value with its expiry time, for storing. Call it before writing the cell, because it sets the cleanup
   * timer only if the cell does not exist yet.
   */
  wrap(id: string, value: unknown): Expiring {
    const expiresAt = this.clock.now() + this.ttl;
    // Round up to a multiple of the TTL, so that a cell which is often cleared and rewritten gets few distinct timers.
    if (!this.state.cell(id))
      this.state.setTimer(PROCESSING_TIME, Math.ceil(expiresAt / this.ttl) * this.ttl, expiryTag(id));
    return [expiresAt, value];
  }

  isExpired(stored: unknown): boolean {
    return (stored as Expiring)[0] <= this.clock.now();
  }

  unwrap(stored: unknown): unknown {
    return (stored as Expiring)[1];
  }
}

/**
 * Handles a cleanup timer, which removes expired items even if the cell is never read again. It sets a new timer if
 * items remain. Returns false, and does nothing, if `tag` belongs to any other kind of timer.
 */
export function cleanUpExpired(state: KeyedState, tag: TimerTag, now: number): boolean {
  const id = cellToExpire(tag);
  if (id === undefined) return false;
  const cell = state.cell(id);
  if (!cell) return true;
  let last = -Infinity;
  const lives = (stored: unknown): boolean => {
    last = Math.max(last, (stored as Expiring)[0]);
    return (stored as Expiring)[0] > now;
  };
  if (cell.kind === VALUE) {
    if (!lives(cell.value)) state.delete(id);
  } else if (cell.kind === LIST) {
    const items = cell.value as unknown[];
    const living = items.filter(lives);
    if (living.length < items.length) state.replaceList(id, living);
  } else {
    for (const [key, stored] of (cell.value as MapEntries).values()) if (!lives(stored)) state.remove(id, key);
  }
  if (last > now) state.setTimer(PROCESSING_TIME, last, tag);
  return true;
}
