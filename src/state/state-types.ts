import type { Key } from '../keys/key-type.js';
import type { StateOptions } from './expiry.js';

// The kinds of state that users' functions see. All of them copy values on the way in and on the way out.

/**
 * One value for each key. Reading gives a copy, so a change to an object that you have read is kept only once you pass
 * it to `update`.
 */
export interface ValueState<T> {
  /** Returns a copy of the current key's value, or undefined if it has none. */
  value(): T | undefined;
  /** Replaces the current key's value with a copy of `value`. Passing undefined clears it. */
  update(value: T | undefined): void;
  /** Removes the current key's value. */
  clear(): void;
}

/** A list for each key or, as operator state, for each task. Items are copied when they are written and read. */
export interface ListState<T> {
  /** Returns a copy of the list, which is empty at first. Changing that array does not change the state. */
  get(): T[];
  /** Appends one item. */
  add(value: T): void;
  /** Appends several items, in order. */
  addAll(values: Iterable<T>): void;
  /** Replaces the whole list. */
  update(values: Iterable<T>): void;
  /** Empties the list. */
  clear(): void;
}

/** The methods that read a map state. The values that they return are copies. */
export interface ReadonlyMapState<K extends Key, V> {
  /** Returns a copy of the value for `key`, or undefined if there is none. */
  get(key: K): V | undefined;
  /** Whether the map has an entry for `key`. */
  contains(key: K): boolean;
  /** Whether the map has no entries. With `refreshOnRead` or `returnExpired`, this counts as reading every entry. */
  isEmpty(): boolean;
  /** Returns all entries as `[key, value]`, in the order in which their keys were first put. */
  entries(): [K, V][];
  /** Returns all keys, in the order in which they were first put. */
  keys(): K[];
  /** Returns all values, in the order in which their keys were first put. */
  values(): V[];
}

/**
 * A map for each key of the stream or, as broadcast state, for each task. The map's own keys may be anything that is a
 * valid `Key`, including tuples. Reading gives a copy, so `put` a value again after you change it.
 */
export interface MapState<K extends Key, V> extends ReadonlyMapState<K, V> {
  /** Stores a copy of `value` under `key`, replacing any earlier value. */
  put(key: K, value: V): void;
  /** Stores several `[key, value]` entries. */
  putAll(entries: Iterable<readonly [K, V]>): void;
  /** Removes the entry for `key`, if there is one. */
  remove(key: K): void;
  /** Removes all entries. */
  clear(): void;
}

/** One accumulator for each key, into which all added values are combined. The values themselves are not kept. */
export interface AggregatingState<In, Out> {
  /** Combines `value` into the current key's accumulator. */
  add(value: In): void;
  /** Returns the result for the values added so far, or undefined if there are none. */
  get(): Out | undefined;
  /** Removes the current key's accumulator, so that the next `add` starts afresh. */
  clear(): void;
}

/** One value for each key, into which a reduce function combines all added values. */
export type ReducingState<T> = AggregatingState<T, T>;

/**
 * Computes a result record by record, such as a count or a mean. Only the accumulator is stored: a value that holds
 * what the result needs from the records so far.
 *
 * @example
 * ```ts
 * const mean: AggregateFunction<number, { sum: number; count: number }, number> = {
 *   createAccumulator: () => ({ sum: 0, count: 0 }),
 *   add: (n, { sum, count }) => ({ sum: sum + n, count: count + 1 }),
 *   getResult: ({ sum, count }) => sum / count,
 *   merge: (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
 * };
 * ```
 */
export interface AggregateFunction<T, Accumulator, Result> {
  /** Returns a new accumulator, which stands for no records. */
  createAccumulator(): Accumulator;
  /** Adds a record to the accumulator. It may change the accumulator in place, but must return it. */
  add(value: T, accumulator: Accumulator): Accumulator;
  /** Turns the accumulator into the result. It may be called more than once for the same accumulator. */
  getResult(accumulator: Accumulator): Result;
  /** Combines two accumulators into one. Only session windows need it. */
  merge?(a: Accumulator, b: Accumulator): Accumulator;
}

/**
 * Gives access to keyed state: what an operator remembers for each key. State is checkpointed, so it survives a crash.
 * It needs a `keyBy` directly before the operator, and its names are private to that operator.
 *
 * You may keep a state object, since it always acts on the key of the current record or timer. A key's state stays
 * until you clear it or its `ttl` ends.
 */
export interface KeyedStateStore {
  /**
   * Returns the state with this name that holds one value for each key.
   *
   * @example
   * ```ts
   * const firstSightings = env
   *   .fromElements('a', 'a', 'b')
   *   .keyBy((id) => id)
   *   .process<string>((id, context, out) => {
   *     const seen = context.getState<boolean>('seen', { ttl: '1h' });
   *     if (seen.value()) return;
   *     seen.update(true);
   *     out.collect(id);
   *   });
   * console.log(await firstSightings.executeAndCollect());
   * // Prints: [ 'a', 'b' ]
   * ```
   */
  getState<T>(name: string, options?: StateOptions): ValueState<T>;
  /**
   * Returns the state with this name that holds a list for each key. Adding to it is cheaper than updating an array in
   * a value state, which is copied whole.
   */
  getListState<T>(name: string, options?: StateOptions): ListState<T>;
  /**
   * Returns the state with this name that holds a map for each key. All of one key's state must fit into memory, so
   * prefer many keys to one huge map.
   *
   * @example
   * ```ts
   * const counts = env
   *   .fromElements({ user: 'ada', page: '/' }, { user: 'ada', page: '/' })
   *   .keyBy('user')
   *   .process(({ page }, context) => {
   *     const views = context.getMapState<string, number>('views');
   *     views.put(page, (views.get(page) ?? 0) + 1);
   *     return [views.get(page)];
   *   });
   * console.log(await counts.executeAndCollect());
   * // Prints: [ 1, 2 ]
   * ```
   */
  getMapState<K extends Key, V>(name: string, options?: StateOptions): MapState<K, V>;
  /** Returns the state with this name that combines each key's added values into one, using `reduce`. */
  getReducingState<T>(name: string, reduce: (a: T, b: T) => T, options?: StateOptions): ReducingState<T>;
  /**
   * Returns the state with this name that keeps an accumulator for each key. Unlike in reducing state, the added
   * values, the accumulator and the result may have different types.
   */
  getAggregatingState<T, A, R>(
    name: string,
    aggregate: AggregateFunction<T, A, R>,
    options?: StateOptions,
  ): AggregatingState<T, R>;
}
