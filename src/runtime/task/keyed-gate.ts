import { show } from '../../base/show.js';
import type { Channel, Operator } from '../../contracts/operator.js';
import type { EntryCache } from '../../state/entry-cache.js';
import { KeyedState } from '../../state/keyed-state.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain } from '../../time/timer-queue.js';
import { END_OF_TIME } from '../../time/timestamps.js';
import type { HeldEvent } from '../checkpoints/journal-format.js';
import { inOperator } from '../context/error-location.js';

/**
 * The most timers that an operator fires in one turn, called a slice. After a slice the task gets the chance to commit,
 * evict from its cache and wait for its output, however many more timers are due.
 */
const TIMERS_PER_SLICE = 10_000;

/** One piece of work that waits at a closed gate, such as a record or a watermark. */
interface HeldWork {
  /**
   * Does the work. If it cannot finish yet, it sets the gate's `obstacle`, returns false, and is called again later.
   */
  readonly run: () => boolean;
  /**
   * The work as a checkpoint stores it. Undefined for work that the inputs or the clock cause again after a restart.
   */
  readonly event?: HeldEvent;
  /** For a keyed record, the key whose state must be in the cache. */
  readonly key?: unknown;
}

/** The vertex that a gate stands in front of. */
export interface GateOwner {
  readonly label: string;
  /** The operator's current watermark. The gate advances it. */
  readonly time: { watermark: number };
  readonly operator: Operator;
  /** Called once the timers up to the watermark have fired. */
  passOn(watermark: number): void;
  /** What to advise the user, if processing a record has thrown this error. */
  adviceFor(error: unknown): string | undefined;
}

/**
 * Stands in front of a keyed operator, so that the operator can use its state synchronously.
 *
 * A record whose key is cached goes straight through. The first record whose key is not cached closes the gate. That
 * record and everything after it wait in order until the end of the batch, when `drain` loads all missing keys
 * together. The gate also closes when due timers have to be loaded, or when more are due than fit into one slice.
 */
export class KeyedGate {
  readonly state: KeyedState;
  /** The work that waits, oldest first. Undefined while the gate is open. */
  private held: HeldWork[] | undefined;
  private readonly inputs: Channel['record'][] = [];
  /** The `forEachKey` calls that the current record has made, and that have yet to run. */
  private visits: (() => boolean)[] = [];
  /**
   * Why the last piece of work could not finish: a key is not cached, the slice of timers is used up, or the timers up
   * to `time` must first be loaded from the Store. A function is other work that must be awaited.
   */
  private obstacle: 'keys' | 'slice' | { domain: TimeDomain; time: number } | (() => Promise<void>) = 'keys';
  /** How many more timers may fire in this turn. */
  private timersLeft = TIMERS_PER_SLICE;

  constructor(
    readonly cache: EntryCache,
    private readonly owner: GateOwner,
  ) {
    this.state = new KeyedState(cache);
  }

  get closed(): boolean {
    return this.held !== undefined;
  }

  /**
   * The earliest clock time at which a processing-time timer may fire. A timer fires one millisecond after its time.
   */
  get nextProcessingTime(): number {
    const cached = this.cache.timerQueues[PROCESSING_TIME].peek()?.due ?? Infinity;
    return Math.min(cached, this.cache.timerIndexes[PROCESSING_TIME].earliestUnread ?? Infinity) + 1;
  }

  /**
   * Returns the function through which the records of one input reach `target`. `select` gives a record's key. Without
   * `select`, as for a broadcast input, records have no current key and so cannot use keyed state directly.
   */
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
        throw inOperator(error, this.owner.label, this.owner.adviceFor(error));
      }
    });
  }

  /**
   * Runs `visit` for each key that has state, after the current record. The operator lists its keys by giving each a
   * timer at the end of processing time, so loading all processing-time timers brings all those keys into the cache.
   */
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

  /** Fires the processing-time timers before `now`. As in Flink, a timer for this very millisecond still waits. */
  tick(now: number): void {
    if (!this.held && this.nextProcessingTime <= now) this.attempt({ run: () => this.fire(PROCESSING_TIME, now - 1) });
  }

  /**
   * Advances event time, fires the timers that are due, and passes the watermark on. `firing` is true when a restored
   * checkpoint was taken in the middle of firing this watermark's timers.
   */
  advance(watermark: number, firing = false): void {
    const { time } = this.owner;
    const run = (): boolean => {
      // After a restart, inputs repeat their last watermark. Only a higher watermark may fire timers.
      firing ||= watermark > time.watermark;
      if (firing && !this.fire(EVENT_TIME, (time.watermark = Math.max(time.watermark, watermark)))) return false;
      this.owner.passOn(watermark);
      return true;
    };
    this.attempt({ run, event: [watermark] });
  }

  /**
   * Fires the event-time timers that were set after the final watermark. Records in an iteration can set such timers.
   */
  fireOverdue(): void {
    this.attempt({ run: () => this.owner.time.watermark !== END_OF_TIME || this.fire(EVENT_TIME, END_OF_TIME) });
  }

  /** Runs `action` now if the gate is open, and otherwise after all the work that is already waiting. */
  inTurn(action: () => void): void {
    this.attempt({ run: () => (action(), true) });
  }

  /** Closes the gate, so that all further input waits until `drain` has awaited `work`. */
  waitFor(work: () => Promise<void>): void {
    let done = false;
    const obstacle = async (): Promise<void> => {
      await work();
      done = true;
    };
    this.attempt({ run: () => done || ((this.obstacle = obstacle), false) });
  }

  /**
   * Runs the waiting work in order, loading keys and timers as needed, and opens the gate. If the slice of timers is
   * used up first, the gate stays closed and the next turn goes on.
   */
  async drain(): Promise<void> {
    const held = this.held!;
    for (let next = 0; next < held.length; next++) {
      while (!held[next]!.run()) {
        const { obstacle } = this;
        if (obstacle === 'slice') return void held.splice(0, next);
        if (typeof obstacle === 'function') await obstacle();
        else if (obstacle !== 'keys') await this.cache.loadTimers(obstacle.domain, obstacle.time);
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

  /**
   * Ends a turn: allows a new slice of timers, and clears the current key. Code that uses keyed state between turns is
   * then refused. Otherwise it would change the state of the last key, which may have left the cache.
   */
  endTurn(): void {
    this.timersLeft = TIMERS_PER_SLICE;
    this.state.current = undefined as never;
  }

  /** The records and watermarks that still wait, for a checkpoint that is taken between two slices of timers. */
  snapshot(): HeldEvent[] {
    return this.held?.flatMap(({ event }) => (event ? [event] : [])) ?? [];
  }

  /** Puts the events of a `snapshot` back in the queue. They run at the next `drain`. */
  restore(events: readonly HeldEvent[]): void {
    if (events.length > 0) this.held = [];
    events.forEach((event, index) => {
      if (event.length === 1) this.advance(event[0], index === 0);
      else this.inputs[event[0]]!(event[2], event[1]);
    });
  }

  /** Runs the work at once if the gate is open. Queues it if the gate is closed, or if it could not finish. */
  private attempt(held: HeldWork): void {
    if (this.held || !held.run()) (this.held ??= []).push(held);
  }

  /** Queues a keyed record. Key and record are copied, since the code that emitted them may change them later. */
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
        throw inOperator(error, `${this.owner.label}, for key ${show(key)}`, this.owner.adviceFor(error));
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
        throw inOperator(error, this.owner.label, this.owner.adviceFor(error));
      }
      return this.visits.length === 0;
    };
    this.attempt({ run, event: [input, timestamp, value] });
  }

  /**
   * Fires the timers up to `time` in order. Returns false if it had to stop early: either the slice is used up, or the
   * next timer may belong to a key that is not cached.
   */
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
      if (this.timersLeft-- <= 0) return ((this.obstacle = 'slice'), false);
      const timer = next.first!;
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
