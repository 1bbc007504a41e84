import { show } from '../base/show.js';
import type { EntryCache } from '../state/entry-cache.js';
import { KeyedState } from '../state/keyed-state.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain } from '../time/timer-queue.js';
import { END_OF_TIME } from '../time/timestamps.js';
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
  /** What the record being processed has asked to be done for all keys. */
  private visits: Held[] = [];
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
  records(select: (value: unknown) => unknown, target: Pick<Channel, 'record'>): Channel['record'] {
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

  /** The same for an input that has no key. Its records cannot reach keyed state, except through `forEachKey`. */
  unkeyedRecords(target: Pick<Channel, 'record'>): Channel['record'] {
    return (value, timestamp) => {
      let own = this.held ? [this.cache.values.copy(value)] : [value];
      this.attempt(() => {
        this.leaveKey();
        try {
          for (const once of own) target.record(once, timestamp);
          own = [];
          while (this.visits[0]?.()) this.visits.shift();
        } catch (error) {
          throw inOperator(error, this.label);
        }
        return this.visits.length === 0;
      });
    };
  }

  /** Each listed key has a timer at the end of processing time, so loading all such timers loads all such keys. */
  forEachKey(visit: () => void): void {
    this.visits.push(() => {
      this.missingTimers = { domain: PROCESSING_TIME, time: Infinity };
      if (this.cache.timerIndexes[PROCESSING_TIME].earliestUnread !== undefined) return false;
      for (const entry of this.cache.cached()) {
        this.state.current = entry;
        if (entry.hasCells) visit();
      }
      return true;
    });
  }

  /** Whatever reaches for keyed state from now on is refused, and cannot change the last key's, which may be evicted. */
  leaveKey(): void {
    this.state.current = undefined as never;
  }

  /** When the next processing-time timer may fall due. */
  get nextProcessingTime(): number {
    const { timerQueues, timerIndexes } = this.cache;
    return (
      Math.min(
        timerQueues[PROCESSING_TIME].peek()?.due ?? Infinity,
        timerIndexes[PROCESSING_TIME].earliestUnread ?? Infinity,
      ) + 1
    );
  }

  /** Fires the processing-time timers before `now`. As in Flink, one for this very millisecond still waits. */
  tick(now: number): void {
    if (this.nextProcessingTime <= now) this.attempt(() => this.fire(PROCESSING_TIME, now - 1));
  }

  /** Moves event time on, fires the timers that are due, and then calls `passOn`. */
  advance(watermark: number, passOn: () => void): void {
    let rose = false;
    this.attempt(() => {
      // One that is only announced again after a restart must not fire a timer that waits for the next.
      rose ||= watermark > this.time.watermark;
      if (rose && !this.fire(EVENT_TIME, (this.time.watermark = watermark))) return false;
      passOn();
      return true;
    });
  }

  /** Fires the timers that were set after the last watermark of all, as records in an iteration can set them. */
  fireOverdue(): void {
    this.attempt(() => this.time.watermark !== END_OF_TIME || this.fire(EVENT_TIME, END_OF_TIME));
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

  private holdRecord(
    target: Pick<Channel, 'record'>,
    key: unknown,
    missing: boolean,
    value: unknown,
    timestamp: number,
  ): void {
    const ownKey = this.cache.values.copy(key);
    const ownValue = this.cache.values.copy(value);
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
