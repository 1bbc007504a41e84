/** What one operator has committed for one key, as JSON. */
export interface KeyState {
  readonly operator: string;
  /** What the operator stores, such as `tumbling 1m, reduce`. */
  readonly stores: string;
  /** As it was understood: `"DTW"`, `42`, `["a",1]`. */
  readonly key: string;
  readonly keyGroup: number;
  /** Such as `window-1[2]`. */
  readonly task: string;
  /** The task's checkpoint that this is from, and the operator's watermark in it. */
  readonly checkpoint: number;
  readonly watermark: number | null;
  /** Both are empty if it holds nothing for the key. */
  readonly items: readonly StateItem[];
  readonly timers: readonly TimerItem[];
}

/** Both are null for a global window. */
export interface WindowBounds {
  readonly start: number | null;
  readonly end: number | null;
}

export interface StateItem {
  /** A named state's name, or else `result`, `contents`, `trigger`, or `left` and `right` in an interval join. */
  readonly name: string;
  readonly window?: WindowBounds;
  /** Of the records that wait in an interval join. */
  readonly timestamp?: number;
  /** A list is an array, and a map an array of pairs. */
  readonly kind: 'value' | 'list' | 'map';
  readonly value: unknown;
  /** How many further items a long list or map has. */
  readonly omitted?: number;
  /** With a TTL: when the last of it expires. */
  readonly expiresAt?: number;
}

export interface TimerItem {
  readonly domain: 'event time' | 'processing time';
  /** Null for the end of time. */
  readonly time: number | null;
  readonly window?: WindowBounds;
}
