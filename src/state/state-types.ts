import type { Key } from '../keys/key-type.js';
import type { StateOptions } from './expiry.js';

// Values are copied on their way in and out of state, so changing one that was read changes nothing until it is written.

export interface ValueState<T> {
  value(): T | undefined;
  /** Undefined clears it. */
  update(value: T | undefined): void;
  clear(): void;
}

export interface ListState<T> {
  get(): T[];
  add(value: T): void;
  addAll(values: Iterable<T>): void;
  update(values: Iterable<T>): void;
  clear(): void;
}

export interface ReadonlyMapState<K extends Key, V> {
  get(key: K): V | undefined;
  contains(key: K): boolean;
  isEmpty(): boolean;
  /** In the order in which the keys were first put. */
  entries(): [K, V][];
  keys(): K[];
  values(): V[];
}

export interface MapState<K extends Key, V> extends ReadonlyMapState<K, V> {
  put(key: K, value: V): void;
  putAll(entries: Iterable<readonly [K, V]>): void;
  remove(key: K): void;
  clear(): void;
}

/** Keeps one accumulator of all that was added. */
export interface AggregatingState<In, Out> {
  add(value: In): void;
  /** Undefined if nothing was added. */
  get(): Out | undefined;
  clear(): void;
}

export type ReducingState<T> = AggregatingState<T, T>;

/** Computes a result record by record, keeping one accumulator. `add` may change the accumulator and return it. */
export interface AggregateFunction<T, Accumulator, Result> {
  createAccumulator(): Accumulator;
  add(value: T, accumulator: Accumulator): Accumulator;
  getResult(accumulator: Accumulator): Result;
  /** Needed only where windows merge. */
  merge?(a: Accumulator, b: Accumulator): Accumulator;
}

/** Gives state by name. A handle may be kept: it always acts on the key of the record or timer being processed. */
export interface KeyedStateStore {
  getState<T>(name: string, options?: StateOptions): ValueState<T>;
  getListState<T>(name: string, options?: StateOptions): ListState<T>;
  getMapState<K extends Key, V>(name: string, options?: StateOptions): MapState<K, V>;
  getReducingState<T>(name: string, reduce: (a: T, b: T) => T, options?: StateOptions): ReducingState<T>;
  getAggregatingState<T, A, R>(
    name: string,
    aggregate: AggregateFunction<T, A, R>,
    options?: StateOptions,
  ): AggregatingState<T, R>;
}
