import type { KeySpec } from '../keys/key-type.js';
import type { KeyLayout } from '../keys/layout.js';
import type { GraphNode, Partitioning } from './graph.js';
import type { NodeName } from './validate.js';

/** A node with every setting decided. */
export interface Step extends NodeName {
  readonly node: GraphNode;
  readonly parallelism: number;
  readonly inputs: readonly Link[];
  /** The source step whose records reach this one at once, with nothing between that could hold them. */
  readonly origin?: Step;
  /** For a source that is partitioned by key. */
  readonly layout?: KeyLayout;
}

export interface Link {
  readonly from: Step;
  readonly partitioning: Partitioning;
  readonly key?: KeySpec;
}

/** Steps joined by forward links. A task is one parallel instance of a stage. */
export interface Stage {
  /** That of its first step. */
  readonly id: string;
  readonly parallelism: number;
  /** Inputs before the steps that read them. */
  readonly steps: readonly Step[];
  /** By key group: the subtask that owns it. Empty if nothing in the stage is keyed. */
  readonly owners: Uint16Array;
}

/** A link that goes through a private topic, with one partition for each receiving task. */
export interface Exchange {
  readonly id: string;
  readonly link: Link;
  readonly to: Step;
  readonly receiver: Stage;
}

export interface Plan {
  readonly stages: readonly Stage[];
  readonly exchanges: readonly Exchange[];
}
