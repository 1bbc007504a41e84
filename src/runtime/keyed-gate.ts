import { copyValue } from '../base/copy-value.js';
import { show } from '../base/show.js';
import type { EntryCache } from '../state/entry-cache.js';
import { KeyedState } from '../state/keyed-state.js';
import { EVENT_TIME, type TimeDomain } from '../time/timer-queue.js';
import { inOperator } from './failure.js';
import type { Channel, Operator } from './operator.js';

/** Something that arrived at the gate. It returns false if it needs more timers loaded, and is then tried again. */
type Held = () => boolean;

/**
 * Stands before a keyed operator so that its state can be synchronous. A record whose key is cached goes straight
 * through. The first one that is not closes the gate: it and all that follows wait, in order, until the end of the
 * batch, when `drain` loads the missing keys together.
 */
export class KeyedGate {
  readonly state: KeyedState;
  private held: Held[] | undefined;
  private missingKeys: unknown[] = [];
  private missingTimers: { domain: TimeDomain; time: number } | undefined;

  constructor(
    readonly cache: EntryCache,
    private readonly label: string,
    /** The operator's watermark, which the gate moves. */
    private readonly time: { watermark: number },
    private readonly operator: () => Operator,
  ) {
    this.state = new KeyedState(cache);
  }

  get closed(): boolean {
    return this.held !== undefined;
  }

  /** Wraps the way into the operator for the records of one input. */
  records(select: (value: unknown) => unknown, target: Operator): Channel['record'] {
    const { cache, state } = this;
    return (value, timestamp) => {
      try {
        const key = select(value);
        const entry = cache.find(key);
        if (entry === undefined || this.held !== undefined)
          return this.holdRecord(target, key, !entry, value, timestamp);
        state.current = entry;
        target.record(value, timestamp);
      } catch (error) {
        throw inOperator(error, this.label);
      }
    };
  }

  /** Moves event time on, fires the timers that are due, and then calls `passOn`. */
  advance(watermark: number, passOn: () => void): void {
    this.attempt(() => {
      this.time.watermark = Math.max(this.time.watermark, watermark);
      if (!this.fire(EVENT_TIME, this.time.watermark)) return false;
      passOn();
      return true;
    });
  }

  /** Runs `action` after all that arrived before it. */
  inTurn(action: () => void): void {
    this.attempt(() => (action(), true));
  }

  async drain(): Promise<void> {
    await this.cache.load(this.missingKeys);
    this.missingKeys = [];
    for (const held of this.held!) {
      while (!held()) await this.cache.loadTimers(this.missingTimers!.domain, this.missingTimers!.time);
    }
    this.held = undefined;
  }

  private attempt(held: Held): void {
    if (this.held || !held()) (this.held ??= []).push(held);
  }

  private holdRecord(target: Operator, key: unknown, missing: boolean, value: unknown, timestamp: number): void {
    const ownKey = copyValue(key);
    const ownValue = copyValue(value);
    if (missing) this.missingKeys.push(ownKey);
    (this.held ??= []).push(() => {
      this.state.current = this.cache.find(ownKey)!;
      try {
        target.record(ownValue, timestamp);
      } catch (error) {
        throw inOperator(error, `${this.label}, for key ${show(ownKey)}`);
      }
      return true;
    });
  }

  /** Fires timers up to `time` in order. False if a key outside the cache may have the next one. */
  private fire(domain: TimeDomain, time: number): boolean {
    const { cache, state } = this;
    for (;;) {
      const next = cache.timerQueues[domain].peek();
      const unread = cache.timerIndexes[domain].earliestUnread;
      if (unread !== undefined && unread <= time && !(next && next.due <= unread)) {
        this.missingTimers = { domain, time: Math.min(time, next?.due ?? time) };
        return false;
      }
      if (!next || next.due > time) return true;
      const timer = next.timers[0]!;
      state.current = next.owner;
      state.deleteTimer(domain, timer.time, timer.tag);
      try {
        this.operator().timer!(timer.time, timer.tag, domain);
      } catch (error) {
        throw inOperator(error, `${this.label}, for key ${show(state.key)}`);
      }
    }
  }
}
