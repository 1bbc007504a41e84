import type { KeyLayout } from '../keys/layout.js';
import type { GraphEdge, GraphNode, Partitioning } from './graph.js';
import type { NodeName } from './validate.js';

/** A graph node for which the planner has decided every setting. */
export interface Step extends NodeName {
  readonly node: GraphNode;
  readonly parallelism: number;
  readonly slotSharingGroup: string;
  readonly inputs: readonly Link[];
  /**
   * The source step, if each of its records reaches this step by direct calls, with nothing in between that could delay
   * it.
   */
  readonly origin?: Step;
  /** The layout of a keyed source, if this step's records are still in the tasks where that source put them. */
  readonly placement?: KeyLayout;
  /** The head of the iteration that this step is part of, if any. */
  readonly loop?: GraphNode;
}

/** A graph edge for which the planner has decided how records travel. */
export interface Link extends Omit<GraphEdge, 'from'> {
  readonly from: Step;
  readonly partitioning: Partitioning;
  /**
   * A call joins two steps into a chain. A queue joins two chains within a task. An exchange joins tasks through a
   * topic.
   */
  readonly crossing: 'call' | 'queue' | 'exchange';
}

/** Steps joined by calls and queues. A task is one parallel instance of a stage. */
export interface Stage {
  /** The id of the stage's first step. */
  readonly id: string;
  readonly parallelism: number;
  /** Every step comes after its inputs. */
  readonly steps: readonly Step[];
  /** For each key group, the number of the subtask that owns it. Empty if nothing in the stage is keyed. */
  readonly owners: Uint16Array;
}

/** A link that goes through a private topic, with one partition for each receiving task. */
export interface Exchange {
  readonly id: string;
  readonly link: Link;
  readonly to: Step;
  readonly receiver: Stage;
}

/** How a job runs: its stages, and the exchanges between them. */
export interface Plan {
  readonly stages: readonly Stage[];
  readonly exchanges: readonly Exchange[];
}
