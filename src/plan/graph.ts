import type { KeySpec } from '../keys/key-type.js';
import type { OperatorFactory } from '../runtime/operator.js';
import type { KeyedSink, Sink } from '../runtime/sink.js';
import type { Source } from '../runtime/source.js';

/** How records get from the tasks of one operator to those of the next. All but `forward` need an exchange. */
export type Partitioning = { readonly kind: 'forward' | 'hash' | 'rebalance' };

export interface GraphEdge {
  readonly from: GraphNode;
  /** If left out: forward between equal parallelisms, otherwise rebalance. */
  readonly partitioning?: Partitioning;
  /** The key under which the receiver sees the records. */
  readonly key?: KeySpec;
}

export type Work =
  | { readonly role: 'source'; readonly source: Source<unknown> }
  | { readonly role: 'operator'; readonly create: OperatorFactory }
  | { readonly role: 'sink'; readonly sink: Sink<unknown> | KeyedSink<unknown> };

/** What the planner must know about an operator. */
export interface Traits {
  /** Describes what it stores, if anything. A restart with another description is refused. */
  readonly stores?: string;
  /** It has keyed state and timers. */
  readonly keyed?: boolean;
  /** It runs with as many tasks as its input, whatever the job's parallelism. */
  readonly followsInput?: boolean;
  readonly timestamps?: 'assigns' | 'needs';
}

/** One call of the API. Builders add nodes and change their settings, and do nothing else. */
export interface GraphNode extends Traits {
  /** Order of creation. Inputs always come earlier. */
  readonly sequence: number;
  /** The method that made it, such as `map`. */
  readonly kind: string;
  readonly work: Work;
  readonly inputs: readonly GraphEdge[];
  name?: string;
  uid?: string;
  parallelism?: number;
  maxParallelism?: number;
}

/** A job as the user built it. */
export interface Graph {
  /** Inputs before the nodes that read them. */
  readonly nodes: readonly GraphNode[];
  readonly parallelism?: number;
  readonly maxParallelism?: number;
}

/** These nodes and all that feed them, in order of creation. */
export function withAncestors(nodes: Iterable<GraphNode>): GraphNode[] {
  const found = new Set(nodes);
  for (const node of found) for (const { from } of node.inputs) found.add(from);
  return [...found].sort((a, b) => a.sequence - b.sequence);
}
