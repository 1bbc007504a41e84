// A task's positions in the partitions that it reads: their form in memory, their form in a checkpoint, and the rule
// that assigns partitions to tasks.
import { createHash } from 'node:crypto';
import { KeyshedError } from '../../../src/base/errors.js';
import { checkFormat } from '../../../src/values/serialization.js';

const FORMAT = 2;
/** The format that a source stores if it has only ever read one named topic. It is format 2 without `others`. */
const ONE_TOPIC_FORMAT = 1;
/** How many split numbers are set aside for each topic. */
const MAX_PARTITIONS = 2 ** 20;

/**
 * What is left to read of one partition: from `offset` up to, but not including, `end`. An unbounded source has an
 * `end` of Infinity.
 *
 * `seeking` is the timestamp to start from, and becomes null once a record has reached it. Earlier records are skipped
 * until then, because Kafka's search by timestamp can stop too early, at a transaction's commit marker.
 */
export type Bounds = [partition: number, offset: number, end: number, seeking: number | null];
/** The stored form of Positions. `partitions` belongs to the topic `first`, and `others` lists all other topics. */
export type Snapshot = [format: number, first: string | null, partitions: Bounds[], others?: [string, Bounds[]][]];

export interface Positions {
  /**
   * The source's topic, if it named exactly one when the job first started. The partitions of this topic keep their
   * tasks and split numbers when more topics are added to the source.
   */
  readonly first: string | null;
  /** The task's partitions, by topic. A topic is listed even if none of its partitions belongs to this task. */
  readonly topics: Map<string, Bounds[]>;
}

export function snapshotOf({ first, topics }: Positions): Snapshot {
  const own = first === null ? [] : (topics.get(first) ?? []);
  const others = [...topics].filter(([topic]) => topic !== first);
  return first !== null && others.length === 0 ? [ONE_TOPIC_FORMAT, first, own] : [FORMAT, first, own, others];
}

export function positionsOf(snapshot: unknown): Positions {
  const [format, first, own, others = []] = snapshot as Snapshot;
  checkFormat(format, FORMAT, 'The stored position of a Kafka source');
  return { first, topics: new Map(first === null ? others : [[first, own], ...others]) };
}

/** Builds a new task's snapshot from those of all old tasks. The new task gets the partitions that `owns` accepts. */
export function redistributePartitions(
  states: readonly unknown[],
  owns: (partition: number, topic: string, first: string | null) => boolean,
): Snapshot {
  const all = states.map(positionsOf);
  const { first } = all[0]!;
  const topics = new Map<string, Bounds[]>();
  for (const [topic, bounds] of all.flatMap((positions) => [...positions.topics])) {
    const own = bounds.filter(([partition]) => owns(partition, topic, first));
    topics.set(topic, [...(topics.get(topic) ?? []), ...own]);
  }
  return snapshotOf({ first, topics });
}

/**
 * The number that identifies a partition within its source. The partition's watermark is stored under this number, so
 * it must stay the same across restarts and rescaling.
 */
export function splitNumber(partition: number, topic: string, first: string | null): number {
  return hashOf(topic, first) * MAX_PARTITIONS + partition;
}

/**
 * The task that reads a partition: (hash(topic) + partition) mod parallelism. The hash keeps small topics from all
 * going to task 0. It is 0 for the topic `first`.
 */
export function taskOf(partition: number, topic: string, first: string | null, parallelism: number): number {
  return (hashOf(topic, first) + partition) % parallelism;
}

function hashOf(topic: string, first: string | null): number {
  return topic === first ? 0 : createHash('sha256').update(topic).digest().readUInt32BE();
}

/** Whether the source's `bounded` option has changed since the positions were stored. */
export function boundsDiffer({ topics }: Positions, bounded: boolean): boolean {
  return [...topics.values()].flat().some(([, , end]) => bounded !== (end !== Infinity));
}

/** The error for stored positions that do not fit the source. `input` is what it reads now, such as `topic orders`. */
export function inputChanged({ topics }: Positions, bounded: boolean, input: string): KeyshedError {
  const before = [...topics.keys()].map((topic) => `topic ${topic}`).join(', ');
  return new KeyshedError(
    'INPUT_CHANGED',
    `The job has a position in another input than this ${bounded ? 'bounded' : 'unbounded'} read of ${input}` +
      `${before === input ? '' : `: ${before}`}. Undo the change, or run the job under a new name.`,
  );
}

/** The bounds for reading all of a partition that was added to its topic after the job first started. */
export function wholePartition(partition: number): Bounds {
  return [partition, 0, Infinity, null];
}
