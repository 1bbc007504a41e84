import { shareOf } from './key-groups.js';
import type { AnyKeyType } from './key-type.js';

/** How a topic's keys are spread over its partitions. */
export interface KeyLayout {
  readonly topic: string;
  readonly partitions: number;
  /** The maxParallelism of its writer. */
  readonly keyGroups: number;
  /** The type that its writer declared. */
  readonly keyType: AnyKeyType;
  partitionOf(keyGroup: number): number;
}

/** Partition i holds the key groups of subtask i of a Flink operator with one subtask a partition. */
export function keyGroupRanges(layout: Omit<KeyLayout, 'partitionOf'>): KeyLayout {
  return { ...layout, partitionOf: (keyGroup) => shareOf(keyGroup, layout.keyGroups, layout.partitions) };
}
