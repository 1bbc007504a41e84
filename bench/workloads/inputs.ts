import { readFileSync } from 'node:fs';
import avro from 'avsc';
import { keyGroupOf, subtaskOf, Types } from '../../dist/src/index.js';
import { type Generator, nexmark, type Reading, readings } from './generators.js';

export const KEY_GROUPS = 128;
export const KEYED_PARTITIONS = 8;

export type Encode = (value: unknown) => string | Buffer;

/** Describes the contents of an input topic. */
export interface Input<T = unknown> {
  readonly name: string;
  readonly generator: Generator<T>;
  readonly format: 'json' | 'avro';
  readonly encode: Encode;
  readonly partitions: number;
  /** If this is given, the topic is a keyed topic with this key. */
  key?(value: T): string;
}

export function avroEncoder(name: string): Encode {
  const type = avro.Type.forSchema(JSON.parse(readFileSync(new URL(`${name}.avsc`, import.meta.url), 'utf8')));
  return (value) => type.toBuffer(value);
}

export function partitioner(partitions: number): (key: string) => number {
  const [groupOf, shareOf, type] = [keyGroupOf, subtaskOf, Types.STRING];
  return (key) => shareOf(groupOf(key, type, KEY_GROUPS), KEY_GROUPS, partitions);
}

/**
 * An input that a job shuffles has only one partition. Kafka Streams has no watermarks, so after shuffling several
 * partitions it drops whichever records happen to fall behind, and its results would differ from run to run.
 */
const plain = { format: 'json', encode: JSON.stringify, partitions: 1 } as const;

export const READINGS: Input<Reading> = { ...plain, name: 'readings', generator: readings(10_000) };
export const KEYED: Input<Reading> = {
  ...READINGS,
  name: 'keyed',
  partitions: KEYED_PARTITIONS,
  key: (reading) => reading.sensor,
};
export const KEYED_AVRO: Input<Reading> = { ...KEYED, name: 'avro', format: 'avro', encode: avroEncoder('reading') };
export const KEYED_WIDE: Input<Reading> = { ...KEYED, name: 'wide', partitions: 128 };
export const MILLION_KEYS: Input<Reading> = { ...KEYED, name: 'million', generator: readings(1_000_000) };
export const EVENTS = { ...plain, name: 'nexmark', generator: nexmark };
