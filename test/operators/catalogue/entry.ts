import { type DataStream, type KeyedStream, WatermarkStrategy } from 'keyshed';
import type { OpenOrder } from '../support/order.js';
import type { Pipeline } from '../support/play.js';
import type { Arrival, Reading, ScriptOptions } from '../support/script.js';

/** A stateful pipeline, and what it must give at any parallelism. */
export interface Entry extends Pipeline<Reading>, ScriptOptions {
  /** The results in any order, worked out with no help from Keyshed. */
  expected(arrivals: Arrival[]): unknown[];
  readonly open?: OpenOrder;
  /** Its results may be behind the watermark although its input is on time. */
  readonly lags?: boolean;
}

export type Entries = Record<string, Entry>;

export const byKey = (readings: DataStream<Reading>): KeyedStream<Reading, string> => readings.keyBy(({ key }) => key);

export const idsOf = (readings: readonly Reading[]): number[] => readings.map(({ id }) => id);

export const sumOf = (readings: readonly Reading[]): number => readings.reduce((sum, { n }) => sum + n, 0);

export const readingOf = ({ id, key, n, time, side, note }: Reading): Reading => ({ id, key, n, time, side, note });

export function groupsOf<T>(items: readonly T[], groupOf: (item: T) => unknown): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.set(String(groupOf(item)), [...(groups.get(String(groupOf(item))) ?? []), item]);
  return [...groups.values()];
}

export const prefixesOf = <T>(items: T[]): T[][] => items.map((_, index) => items.slice(0, index + 1));

/** One result for each record, from its key's records up to and including it. */
export function running(result: (soFar: Arrival[], last: Arrival) => unknown): Entry['expected'] {
  return (arrivals) =>
    groupsOf(arrivals, ({ key }) => key)
      .flatMap(prefixesOf)
      .map((soFar) => result(soFar, soFar.at(-1)!));
}

export const lowest = (readings: readonly Reading[]): number => Math.min(...readings.map(({ n }) => n));
export const highest = (readings: readonly Reading[]): number => Math.max(...readings.map(({ n }) => n));

/** Changes every part of a value, so that state which shares a part with it goes wrong. */
export function spoil(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  for (const [name, part] of Object.entries(value)) {
    spoil(part);
    Reflect.set(value, name, 'spoilt');
  }
}

/** The same records, each of which is spoilt once it has been passed on. */
export function spoiling<T>(stream: DataStream<T>): DataStream<T> {
  return stream.flatMap<T>((value, out) => {
    out.collect(structuredClone(value));
    spoil(value);
  });
}

/** For results whose timestamps depend on which of two inputs came first. */
export function timeless<T>(stream: DataStream<T>): DataStream<T> {
  return stream.assignTimestampsAndWatermarks(WatermarkStrategy.noWatermarks<T>().withTimestampAssigner(() => 0));
}
