import { show } from '../../base/show.js';
import type { Channel, Operator } from '../../contracts/operator.js';
import type { EntryCache } from '../../state/entry-cache.js';
import { KeyedState } from '../../state/keyed-state.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain } from '../../time/timer-queue.js';
import { END_OF_TIME } from '../../time/timestamps.js';
import type { HeldEvent } from '../checkpoints/journal-format.js';
import { inOperator } from '../context/error-location.js';

/** After this many timers the task gets a turn to commit, evict and wait for its output, however many more are due. */
const TIMERS_PER_SLICE = 10_000;

interface Held {
  /** Returns false if it cannot finish yet, and is then called again. */
  readonly run: () => boolean;
  /** Missing for what the inputs announce again after a restart. */
  readonly event?: HeldEvent;
  readonly key?: unknown;
}

export interface GateOwner {
  readonly label: string;
  /** The operator's watermark, which the gate moves. */
  readonly time: { watermark: number };
  readonly operator: Operator;
  /** Called once the timers up to the watermark have fired. */
  passOn(watermark: number): void;
}

/**
 * Stands before a keyed operator so that its state can be synchronous. A record whose key is cached goes straight
 * through. The first one that is not closes the gate: it and all that follows wait, in order, until the end of the
 * batch, when `drain` loads the missing keys together.
 */
export class KeyedGate {
  readonly state: KeyedState;
  private held: Held[] | undefined;
  private readonly inputs: Channel['record'][] = [];
  /** What the record being processed has asked to be done for all keys. */
  private visits: (() => boolean)[] = [];
  /** Why the last thing could not finish. */
  private obstacle: 'keys' | 'slice' | { domain: TimeDomain; time: number } = 'keys';
  private slice = TIMERS_PER_SLICE;

  constructor(
    readonly cache: EntryCache,
    private readonly owner: GateOwner,
  ) {
    this.state = new KeyedState(cache);
  }

  get closed(): boolean {
    return this.held !== undefined;
  }

  /** When the next processing-time timer may fall due. */
  get nextProcessingTime(): number {
    const cached = this.cache.timerQueues[PROCESSING_TIME].peek()?.due ?? Infinity;
    return Math.min(cached, this.cache.timerIndexes[PROCESSING_TIME].earliestUnread ?? Infinity) + 1;
  }

  /** Wraps the way into the operator for the records of one input. With no key they cannot reach keyed state. */
  records(
    input: number,
    select: ((value: unknown) => unknown) | undefined,
    target: Pick<Channel, 'record'>,
  ): Channel['record'] {
    if (!select)
      return (this.inputs[input] = (value, timestamp) => this.unkeyedRecord(input, target, value, timestamp));
    const { cache, state } = this;
    return (this.inputs[input] = (value, timestamp) => {
      try {
        const key = select(value);
        const entry = cache.find(key);
        if (entry === undefined) cache.misses++;
        else cache.hits++;
        if (entry === undefined || this.held !== undefined)
          return this.holdRecord(input, target, key, value, timestamp);
        cache.touchesByGroup[entry.group]!++;
        state.current = entry;
        target.record(value, timestamp);
      } catch (error) {
        throw inOperator(error, this.owner.label);
      }
    });
  }

  /** Each listed key has a timer at the end of processing time, so loading all such timers loads all such keys. */
  forEachKey(visit: () => void): void {
    this.visits.push(() => {
      this.obstacle = { domain: PROCESSING_TIME, time: Infinity };
      if (this.cache.timerIndexes[PROCESSING_TIME].earliestUnread !== undefined) return false;
      for (const entry of this.cache.cached()) {
        this.state.current = entry;
        if (entry.hasCells) visit();
      }
      return true;
    });
  }

  /** Fires the processing-time timers before `now`. As in Flink, one for this very millisecond still waits. */
  tick(now: number): void {
    if (!this.held && this.nextProcessingTime <= now) this.attempt({ run: () => this.fire(PROCESSING_TIME, now - 1) });
  }

  /** Moves event time on, fires the timers that are due, and passes the watermark on. */
  advance(watermark: number, firing = false): void {
    const { time } = this.owner;
    const run = (): boolean => {
      // One that is only announced again after a restart must not fire a timer that waits for the next.
      firing ||= watermark > time.watermark;
      if (firing && !this.fire(EVENT_TIME, (time.watermark = Math.max(time.watermark, watermark)))) return false;
      this.owner.passOn(watermark);
      return true;
    };
    this.attempt({ run, event: [watermark] });
  }

  /** Fires the timers that were set after the last watermark of all, as records in an iteration can set them. */
  fireOverdue(): void {
    this.attempt({ run: () => this.owner.time.watermark !== END_OF_TIME || this.fire(EVENT_TIME, END_OF_TIME) });
  }

  /** Runs `action` after all that arrived before it. */
  inTurn(action: () => void): void {
    this.attempt({ run: () => (action(), true) });
  }

  /** Works through what waits. The gate stays closed only if a slice of timers is used up. */
  async drain(): Promise<void> {
    const held = this.held!;
    for (let next = 0; next < held.length; next++) {
      while (!held[next]!.run()) {
        const { obstacle } = this;
        if (obstacle === 'slice') return void held.splice(0, next);
        if (obstacle !== 'keys') await this.cache.loadTimers(obstacle.domain, obstacle.time);
        else
          await this.cache.load(
            held
              .slice(next)
              .map(({ key }) => key)
              .filter((key) => key !== undefined),
          );
      }
    }
    this.held = undefined;
  }

  /** Ends a turn. Whatever reaches for keyed state now is refused, and cannot change the last key's, which may be evicted. */
  rest(): void {
    this.slice = TIMERS_PER_SLICE;
    this.state.current = undefined as never;
  }

  /** What still waits, for a checkpoint between two slices. */
  snapshot(): HeldEvent[] {
    return this.held?.flatMap(({ event }) => (event ? [event] : [])) ?? [];
  }

  restore(events: readonly HeldEvent[]): void {
    if (events.length > 0) this.held = [];
    events.forEach((event, index) => {
      if (event.length === 1) this.advance(event[0], index === 0);
      else this.inputs[event[0]]!(event[2], event[1]);
    });
  }

  private attempt(held: Held): void {
    if (this.held || !held.run()) (this.held ??= []).push(held);
  }

  private holdRecord(
    input: number,
    target: Pick<Channel, 'record'>,
    givenKey: unknown,
    given: unknown,
    timestamp: number,
  ): void {
    const key = this.cache.values.copy(givenKey);
    const value = this.cache.values.copy(given);
    const run = (): boolean => {
      const entry = this.cache.find(key);
      if (!entry) return ((this.obstacle = 'keys'), false);
      this.cache.touchesByGroup[entry.group]!++;
      this.state.current = entry;
      try {
        target.record(value, timestamp);
      } catch (error) {
        throw inOperator(error, `${this.owner.label}, for key ${show(key)}`);
      }
      return true;
    };
    (this.held ??= []).push({ run, key, event: [input, timestamp, value] });
  }

  private unkeyedRecord(input: number, target: Pick<Channel, 'record'>, given: unknown, timestamp: number): void {
    const value = this.held ? this.cache.values.copy(given) : given;
    let processed = false;
    const run = (): boolean => {
      this.state.current = undefined as never;
      try {
        if (!processed) target.record(value, timestamp);
        processed = true;
        while (this.visits[0]?.()) this.visits.shift();
      } catch (error) {
        throw inOperator(error, this.owner.label);
      }
      return this.visits.length === 0;
    };
    this.attempt({ run, event: [input, timestamp, value] });
  }

  /** Fires timers up to `time` in order. False if the slice is used up, or a key outside the cache may have the next. */
  private fire(domain: TimeDomain, time: number): boolean {
    const { cache, state } = this;
    for (;;) {
      const next = cache.timerQueues[domain].peek();
      const unread = cache.timerIndexes[domain].earliestUnread;
      if (unread !== undefined && unread <= time && !(next && next.due <= unread)) {
        this.obstacle = { domain, time: Math.min(time, next?.due ?? time) };
        return false;
      }
      if (!next || next.due > time) return true;
      if (this.slice-- <= 0) return ((this.obstacle = 'slice'), false);
      const timer = next.timers[0]!;
      state.current = next.owner;
      state.deleteTimer(domain, timer.time, timer.tag);
      try {
        this.owner.operator.timer!(timer.time, timer.tag, domain);
      } catch (error) {
        throw inOperator(error, `${this.owner.label}, for key ${show(state.key)}`);
      }
    }
  }
}
