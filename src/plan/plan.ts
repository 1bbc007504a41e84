import type { KeyLayout } from '../keys/layout.js';
import type { GraphEdge, GraphNode, Partitioning } from './graph.js';
import type { NodeName } from './validate.js';

/** A node with every setting decided. */
export interface Step extends NodeName {
  readonly node: GraphNode;
  readonly parallelism: number;
  readonly slotSharingGroup: string;
  readonly inputs: readonly Link[];
  /** The source step whose records reach this one at once, with nothing between that could hold them. */
  readonly origin?: Step;
  /** Set if its records still lie where a source that is partitioned by key put them. */
  readonly placement?: KeyLayout;
  /** The head of the iteration that it is part of. */
  readonly loop?: GraphNode;
}

export interface Link extends Omit<GraphEdge, 'from'> {
  readonly from: Step;
  readonly partitioning: Partitioning;
  /** A call joins two steps into a chain, and a queue joins two chains within a task. */
  readonly crossing: 'call' | 'queue' | 'exchange';
}

/** Steps joined by calls and queues. A task is one parallel instance of a stage. */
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
