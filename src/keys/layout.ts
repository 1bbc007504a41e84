import { hashString } from './java-hash.js';
import { groupOfHash, hashesByGroup, shareOf } from './key-groups.js';
import type { AnyKeyType, Grouping } from './key-type.js';
import { KEY_SERIALIZERS, type KeySerializer, type Partitioner, partitionerOf } from './partitioners.js';

/** The facts about a topic from which its layout is built. */
interface LayoutBasis {
  readonly topic: string;
  readonly partitions: number;
  /** The number of key groups. It is the maxParallelism of the topic's writer, unless the layout has a `grouping`. */
  readonly keyGroups: number;
  /** The key type that the topic's writer declared. */
  readonly keyType: AnyKeyType;
}

/**
 * Describes how a topic's keys are spread over its partitions. In every layout, a partition holds one contiguous range
 * of key groups, and tasks take whole ranges in order. So the task that owns a key group does not depend on `kind`.
 */
export interface KeyLayout extends LayoutBasis {
  readonly kind: 'key-groups' | 'flink-source' | Partitioner;
  /** Set if keys are assigned to key groups by another rule than Flink's. */
  readonly grouping?: Grouping;
  partitionOf(keyGroup: number): number;
  /** The task that reads a partition when the source has `parallelism` tasks. */
  readerOf(partition: number, parallelism: number): number;
}

/** A layout in which partition q holds the key group range number (q + `shift`) mod partitions. */
function shifted(kind: KeyLayout['kind'], basis: LayoutBasis, shift: number): KeyLayout {
  const { keyGroups, partitions } = basis;
  return {
    ...basis,
    kind,
    partitionOf: (keyGroup) => (shareOf(keyGroup, keyGroups, partitions) + partitions - shift) % partitions,
    readerOf: (partition, parallelism) => shareOf((partition + shift) % partitions, partitions, parallelism),
  };
}

/**
 * The layout in which partition i holds the key groups of subtask i, for a Flink operator with one subtask per
 * partition.
 */
export function keyGroupRanges(basis: LayoutBasis): KeyLayout {
  return shifted('key-groups', basis, 0);
}

/**
 * The subtask to which Flink's KafkaSource assigns partition 0, if there are as many subtasks as partitions. Each
 * further partition goes to the next subtask.
 */
export function firstFlinkReader(topic: string, partitions: number): number {
  return (Math.imul(hashString(topic), 31) & 0x7fffffff) % partitions;
}

/** The layouts that place a key by its Flink key group, under the names by which users choose them. */
export const GROUP_LAYOUTS = {
  'key-groups': keyGroupRanges,
  'flink-source': (basis: LayoutBasis): KeyLayout =>
    shifted('flink-source', basis, firstFlinkReader(basis.topic, basis.partitions)),
};
/** The name of a layout that places a key by its Flink key group. */
export type GroupLayoutName = keyof typeof GROUP_LAYOUTS;

/**
 * The lowest number of key groups in `hashedByProducer`. State is stored by key group, so neither this number nor that
 * function's rule may change.
 */
const LEAST_KEY_GROUPS = 128;

/**
 * The layout of a topic whose producers pick the partition by hashing the key's bytes. Each of Flink's key groups would
 * be spread over all the partitions, so this layout has key groups of its own: the key's partition picks a range of
 * groups, and the key's hash code picks one group within that range.
 */
export function hashedByProducer(
  { topic, partitions }: Pick<LayoutBasis, 'topic' | 'partitions'>,
  partitioner: Partitioner,
  serializer: KeySerializer,
): KeyLayout {
  const perPartition = Math.ceil(LEAST_KEY_GROUPS / partitions);
  const keyGroups = perPartition * partitions;
  const hashes = hashesByGroup(keyGroups);
  const grouping: Grouping = {
    name: `${partitioner} of the ${serializer} serializer's bytes`,
    hashOf(type) {
      const partitionOf = partitionerOf(partitioner, serializer, type, partitions);
      return (key) => {
        // Hash first: `type.hash` refuses a key of the wrong type, which `partitionOf` does not check.
        const within = groupOfHash(type.hash(key), perPartition);
        return hashes[partitionOf(key) * perPartition + within]!;
      };
    },
  };
  const basis = { topic, partitions, keyGroups, keyType: KEY_SERIALIZERS[serializer] };
  return { ...shifted(partitioner, basis, 0), grouping };
}
