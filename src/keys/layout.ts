import { hashString } from './java-hash.js';
import { groupOfHash, hashesByGroup, shareOf } from './key-groups.js';
import type { AnyKeyType, Grouping } from './key-type.js';
import { KEY_SERIALIZERS, type KeySerializer, type Partitioner, partitionerOf } from './partitioners.js';

interface LayoutBasis {
  readonly topic: string;
  readonly partitions: number;
  /** The maxParallelism of its writer, unless it has a `grouping`. */
  readonly keyGroups: number;
  /** The type that its writer declared. */
  readonly keyType: AnyKeyType;
}

/**
 * How a topic's keys are spread over its partitions. In every layout a partition holds one contiguous range of key
 * groups, and tasks take whole ranges in their order. So which task owns a key group never depends on the kind.
 */
export interface KeyLayout extends LayoutBasis {
  readonly kind: 'key-groups' | 'flink-source' | Partitioner;
  /** Set if the key groups are not Flink's. */
  readonly grouping?: Grouping;
  partitionOf(keyGroup: number): number;
  /** The task that reads a partition, of so many. */
  readerOf(partition: number, parallelism: number): number;
}

/** Partition q holds range q + `shift`. */
function shifted(kind: KeyLayout['kind'], basis: LayoutBasis, shift: number): KeyLayout {
  const { keyGroups, partitions } = basis;
  return {
    ...basis,
    kind,
    partitionOf: (keyGroup) => (shareOf(keyGroup, keyGroups, partitions) + partitions - shift) % partitions,
    readerOf: (partition, parallelism) => shareOf((partition + shift) % partitions, partitions, parallelism),
  };
}

/** Partition i holds the key groups of subtask i of a Flink operator with one subtask a partition. */
export function keyGroupRanges(basis: LayoutBasis): KeyLayout {
  return shifted('key-groups', basis, 0);
}

/** The subtask, of one for each partition, that Flink's KafkaSource gives partition 0. The others follow in turn. */
export function firstFlinkReader(topic: string, partitions: number): number {
  return (Math.imul(hashString(topic), 31) & 0x7fffffff) % partitions;
}

/** The layouts that place a key by its key group in Flink, by the names that users give them. */
export const GROUP_LAYOUTS = {
  'key-groups': keyGroupRanges,
  'flink-source': (basis: LayoutBasis): KeyLayout =>
    shifted('flink-source', basis, firstFlinkReader(basis.topic, basis.partitions)),
};
export type GroupLayoutName = keyof typeof GROUP_LAYOUTS;

/** Stored state lies in these groups, so neither this number nor the rule below can change. */
const LEAST_KEY_GROUPS = 128;

/**
 * A topic whose producers hash the bytes of the key. Flink's key groups would each be spread over all its partitions, so
 * it has its own: the partition picks a range of them, and the key's hash code one within it.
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
        // First, as it refuses a key that is not of the type.
        const within = groupOfHash(type.hash(key), perPartition);
        return hashes[partitionOf(key) * perPartition + within]!;
      };
    },
  };
  const basis = { topic, partitions, keyGroups, keyType: KEY_SERIALIZERS[serializer] };
  return { ...shifted(partitioner, basis, 0), grouping };
}
