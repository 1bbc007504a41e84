import type { TimerEffect } from '../monitoring/timer-effects.js';

/** The state that one operator has committed for one key, in a form that can be served as JSON. */
export interface KeyState {
  readonly operator: string;
  /** What the operator stores, such as `tumbling 1m, reduce`. */
  readonly stores: string;
  /** The key as the query's text was understood, such as `"DTW"`, `42` or `["a",1]`. */
  readonly key: string;
  readonly keyGroup: number;
  /** The task that owns the key, such as `window-1[2]`. */
  readonly task: string;
  /**
   * The number of the checkpoint that this state comes from. `watermark` is the operator's watermark at that
   * checkpoint.
   */
  readonly checkpoint: number;
  readonly watermark: number | null;
  /** `items` and `timers` are both empty if the operator holds nothing for the key. */
  readonly items: readonly StateItem[];
  readonly timers: readonly TimerItem[];
}

/** A window's start and end, in milliseconds. Both are null for a global window. */
export interface WindowBounds {
  readonly start: number | null;
  readonly end: number | null;
}

export interface StateItem {
  /**
   * The name that the user gave the state. Built-in state is called `result`, `contents` or `trigger`, or in an
   * interval join `left` or `right`.
   */
  readonly name: string;
  readonly window?: WindowBounds;
  /** In an interval join, the timestamp of the buffered records. */
  readonly timestamp?: number;
  /** For a list, `value` is an array. For a map, it is an array of [key, value] pairs. */
  readonly kind: 'value' | 'list' | 'map';
  readonly value: unknown;
  /** How many items of a long list or map were left out. */
  readonly omitted?: number;
  /** For state with a time to live: the clock time at which its last item expires. */
  readonly expiresAt?: number;
}

export interface TimerItem {
  readonly domain: 'event time' | 'processing time';
  /** When the timer is due, in milliseconds. Null for the end of time. */
  readonly time: number | null;
  readonly window?: WindowBounds;
  /** What the operator does at that time. Absent for a timer that a process function has set. */
  readonly effects?: readonly TimerEffect[];
}
