import type { DataStream } from 'keyshed';
import type { collectEvents } from 'keyshed/testing';
import type { Event, Params } from '../case.js';

/** A stream of any type. */
export type Stream = Parameters<typeof collectEvents<any>>[0];

/**
 * Builds what a case tests, and returns the streams to compare. The pipeline of the same name in ../flink explains the
 * rows.
 */
export type Pipeline = (input: DataStream<Event>, params: Params) => Stream[];

export type Pipelines = Record<string, Pipeline>;

export const keyOf = ([key]: Event): string => key;

export const idsOf = (events: Event[]): number[] => events.map(([, id]) => id);

/** A reduce function whose result depends on the order of its arguments, so that a wrong order is noticed. */
export const combine = (a: Event, b: Event): Event => [a[0], (a[1] * 31 + b[1]) % 10_007, a[2] + b[2], b[3]];

/** The accumulator's id counts the records. The result has their mean amount and the total of their tags. */
export const mean = {
  createAccumulator: (): Event => ['', 0, 0, 0],
  add: ([key, , amount, tag]: Event, total: Event): Event => [key, total[1] + 1, total[2] + amount, total[3] + tag],
  getResult: ([key, count, amount, tags]: Event): Event => [key, count, amount / count, tags],
  merge: (a: Event, b: Event): Event => [a[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]],
};

export interface Person {
  name: string;
  address: { zip: string; floor: number };
  score: [id: number, amount: number];
}

export function personOf([key, id, amount, tag]: Event): Person {
  return { name: key, address: { zip: `${key}${tag % 2}`, floor: tag }, score: [id, amount] };
}

/** Sorts a map's entries by key, because map state has no defined order in Flink. */
export function sorted<K, V>(entries: [K, V][]): [K, V][] {
  return entries.toSorted(([a], [b]) => (a < b ? -1 : 1));
}
