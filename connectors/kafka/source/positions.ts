// Where a task stands in its topics, in memory and as stored.
import { createHash } from 'node:crypto';
import { KeyshedError } from '../../../src/base/errors.js';
import { checkFormat } from '../../../src/values/serialization.js';

const FORMAT = 2;
/** A job that has only ever read one topic stores this, which is format 2 without the others. */
const ONE_TOPIC = 1;
const MOST_PARTITIONS = 2 ** 20;

/**
 * `end` is Infinity if the source is unbounded. `seeking` is the time to start from, until a record has reached it:
 * Kafka's search by time stops early at a commit marker.
 */
export type Bounds = [partition: number, offset: number, end: number, seeking: number | null];
export type Snapshot = [format: number, first: string | null, partitions: Bounds[], others?: [string, Bounds[]][]];

export interface Positions {
  /** The topic of a source that named only one at its first start. Its partitions keep their tasks when others join. */
  readonly first: string | null;
  /** Every topic that the task knows of, also one of which it has no partition. */
  readonly topics: Map<string, Bounds[]>;
}

export function snapshotOf({ first, topics }: Positions): Snapshot {
  const own = first === null ? [] : (topics.get(first) ?? []);
  const others = [...topics].filter(([topic]) => topic !== first);
  return first !== null && others.length === 0 ? [ONE_TOPIC, first, own] : [FORMAT, first, own, others];
}

export function positionsOf(snapshot: unknown): Positions {
  const [format, first, own, others = []] = snapshot as Snapshot;
  checkFormat(format, FORMAT, 'The stored position of a Kafka source');
  return { first, topics: new Map(first === null ? others : [[first, own], ...others]) };
}

/** The snapshot of a task that reads the partitions which `owns` accepts, from those of all tasks before it. */
export function redistributePartitions(
  states: readonly unknown[],
  owns: (partition: number, topic: string, first: string | null) => boolean,
): Snapshot {
  const all = states.map(positionsOf);
  const { first } = all[0]!;
  const topics = new Map<string, Bounds[]>();
  for (const [topic, bounds] of all.flatMap((one) => [...one.topics])) {
    const own = bounds.filter(([partition]) => owns(partition, topic, first));
    topics.set(topic, [...(topics.get(topic) ?? []), ...own]);
  }
  return snapshotOf({ first, topics });
}

/** Watermarks are stored under this number, so it depends on nothing that a restart or a rescale changes. */
export function splitNumber(partition: number, topic: string, first: string | null): number {
  return hashOf(topic, first) * MOST_PARTITIONS + partition;
}

/** A topic's partitions take turns, from a task that its name picks, so that small topics do not all go to task 0. */
export function taskOf(partition: number, topic: string, first: string | null, parallelism: number): number {
  return (hashOf(topic, first) + partition) % parallelism;
}

function hashOf(topic: string, first: string | null): number {
  return topic === first ? 0 : createHash('sha256').update(topic).digest().readUInt32BE();
}

/** Whether a position was stored by a read that is bounded where this one is not, or the other way round. */
export function boundsDiffer({ topics }: Positions, bounded: boolean): boolean {
  return [...topics.values()].flat().some(([, , end]) => bounded !== (end !== Infinity));
}

/** `input` is what the source now reads, such as `topic orders`. */
export function inputChanged({ topics }: Positions, bounded: boolean, input: string): KeyshedError {
  const before = [...topics.keys()].map((topic) => `topic ${topic}`).join(', ');
  return new KeyshedError(
    'INPUT_CHANGED',
    `The job has a position in another input than this ${bounded ? 'bounded' : 'unbounded'} read of ${input}` +
      `${before === input ? '' : `: ${before}`}. Undo the change, or run the job under a new name.`,
  );
}

/** Of a partition that was added to a topic after the job's first start. */
export function whole(partition: number): Bounds {
  return [partition, 0, Infinity, null];
}
