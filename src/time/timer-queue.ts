import { ascending, SortedList } from '../base/sorted-list.js';

export const EVENT_TIME = 0;
export const PROCESSING_TIME = 1;
export type TimeDomain = typeof EVENT_TIME | typeof PROCESSING_TIME;

/** Tells apart the timers that one key has for the same time, such as those of two windows. */
export type TimerTag = number | string;

export interface Timer {
  readonly time: number;
  readonly tag: TimerTag;
}

/** Up to this many timers of a key are kept in a plain array, which is faster and smaller than ManyTimers. */
const FEW_TIMERS = 128;

interface NumberedTimer extends Timer {
  /** Keeps timers with the same time in the order in which they were set. */
  readonly serial: number;
}

function byTimeAndTag(a: Timer, b: Timer): number {
  return ascending(a.time, b.time) || ascending(typeof a.tag, typeof b.tag) || ascending(a.tag, b.tag);
}

/** The timers of a key that has many. Each is listed twice: in the order of firing, and in an order to find it by. */
class ManyTimers {
  readonly inOrder = new SortedList<NumberedTimer>((a, b) => ascending(a.time, b.time) || a.serial - b.serial);
  private readonly byTag = new SortedList<NumberedTimer, Timer>(byTimeAndTag);
  private serials = 0;

  add(time: number, tag: TimerTag): boolean {
    const timer = { time, tag, serial: this.serials++ };
    const found = this.byTag.firstFrom(timer);
    if (found?.time === time && found.tag === tag) return false;
    this.byTag.add(timer);
    this.inOrder.add(timer);
    return true;
  }

  delete(time: number, tag: TimerTag): boolean {
    const timer = this.byTag.delete({ time, tag });
    if (timer) this.inOrder.delete(timer);
    return timer !== undefined;
  }
}

/**
 * One key's timers in one time domain, earliest first. Timers with the same time are in the order in which they were
 * set. No two timers have the same time and tag.
 */
export class KeyTimers<Owner> {
  private timers: Timer[] = [];
  /** Takes the place of `timers` from when there are more than FEW_TIMERS until there are none. */
  private many: ManyTimers | undefined;
  /** This key's index in the heap of its TimerQueue, or -1 if it is not queued. */
  slot = -1;
  /** The time under which the key is queued: that of its earliest timer at the last `TimerQueue.update`. */
  due = 0;
  /** A serial number, which keeps keys with the same `due` in the order in which they were queued. */
  arrival = 0;
  /** The time under which the Store's timer index lists the key. */
  indexedAt: number | undefined;

  constructor(readonly owner: Owner) {}

  get first(): Timer | undefined {
    return this.many ? this.many.inOrder.first : this.timers[0];
  }

  all(): readonly Timer[] {
    return this.many ? this.many.inOrder.all() : this.timers;
  }

  /** Returns false if the timer already existed. */
  add(time: number, tag: TimerTag): boolean {
    if (this.many) return this.many.add(time, tag);
    const end = this.firstAfter(time);
    if (this.indexOf(time, tag, end) >= 0) return false;
    // A push to an empty array makes V8 reserve 17 elements. Most keys have one timer, so a literal saves memory.
    if (this.timers.length === 0) this.timers = [{ time, tag }];
    else if (end === this.timers.length) this.timers.push({ time, tag });
    else this.timers.splice(end, 0, { time, tag });
    if (this.timers.length > FEW_TIMERS) {
      this.many = new ManyTimers();
      for (const timer of this.timers.splice(0)) this.many.add(timer.time, timer.tag);
    }
    return true;
  }

  /** Returns false if there was no such timer. */
  delete(time: number, tag: TimerTag): boolean {
    if (this.many) {
      const existed = this.many.delete(time, tag);
      if (!this.first) this.many = undefined;
      return existed;
    }
    const index = this.indexOf(time, tag, this.firstAfter(time));
    if (index === 0) this.timers.shift();
    else if (index > 0) this.timers.splice(index, 1);
    return index >= 0;
  }

  /** The index of the timer, or -1. `end` is the result of `firstAfter(time)`. */
  private indexOf(time: number, tag: TimerTag, end: number): number {
    for (let i = end - 1; i >= 0 && this.timers[i]!.time === time; i--) if (this.timers[i]!.tag === tag) return i;
    return -1;
  }

  /** The index of the first timer that is later than `time`, or the number of timers if none is. */
  private firstAfter(time: number): number {
    let low = 0;
    let high = this.timers.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.timers[middle]!.time <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/**
 * Orders keys by their earliest timer. It is a binary heap whose items store their own index, so that any item can be
 * moved or removed without a search.
 */
export class TimerQueue<Owner> {
  private readonly heap: KeyTimers<Owner>[] = [];
  private arrivals = 0;

  get size(): number {
    return this.heap.length;
  }

  peek(): KeyTimers<Owner> | undefined {
    return this.heap[0];
  }

  /**
   * Calls `visit` for keys, starting with the earliest. If it returns false for a key, some of the keys that are due no
   * sooner than that key are left out.
   */
  visitEarliest(visit: (item: KeyTimers<Owner>) => boolean): void {
    const slots = [0];
    for (const slot of slots) {
      const item = this.heap[slot];
      if (item && visit(item)) slots.push(2 * slot + 1, 2 * slot + 2);
    }
  }

  /** Queues, moves or removes a key after its timers have changed. */
  update(item: KeyTimers<Owner>): void {
    const { first } = item;
    if (first === undefined) return this.remove(item);
    if (item.slot >= 0 && item.due === first.time) return;
    item.due = first.time;
    item.arrival = this.arrivals++;
    this.siftIntoPlace(item, item.slot >= 0 ? item.slot : this.heap.push(item) - 1);
  }

  remove(item: KeyTimers<Owner>): void {
    if (item.slot < 0) return;
    const last = this.heap.pop()!;
    if (last !== item) this.siftIntoPlace(last, item.slot);
    item.slot = -1;
  }

  private siftIntoPlace(item: KeyTimers<Owner>, slot: number): void {
    const { heap } = this;
    while (slot > 0 && precedes(item, heap[(slot - 1) >> 1]!)) slot = this.fill(slot, (slot - 1) >> 1);
    for (let child = 2 * slot + 1; child < heap.length; child = 2 * slot + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1]!, heap[child]!)) child++;
      if (!precedes(heap[child]!, item)) break;
      slot = this.fill(slot, child);
    }
    heap[slot] = item;
    item.slot = slot;
  }

  /** Moves the item at `from` into the hole at `slot`, and returns the new hole. */
  private fill(slot: number, from: number): number {
    const moved = this.heap[from]!;
    this.heap[slot] = moved;
    moved.slot = slot;
    return from;
  }
}

function precedes(a: KeyTimers<unknown>, b: KeyTimers<unknown>): boolean {
  return a.due < b.due || (a.due === b.due && a.arrival < b.arrival);
}
