import type { BadRecordOptions } from '../contracts/bad-records.js';
import type { OperatorFactory } from '../contracts/operator.js';
import type { KeyedSink, Sink } from '../contracts/sink.js';
import type { Redistribute, Source } from '../contracts/source.js';
import type { KeySpec } from '../keys/key-type.js';
import type { AnyType } from '../keys/type-info.js';

/** How records get from the tasks of one operator to those of the next. All but `forward` need an exchange. */
export type Partitioning =
  | { readonly kind: 'forward' | 'hash' | 'rebalance' | 'rescale' | 'shuffle' | 'broadcast' | 'global' | 'feedback' }
  | { readonly kind: 'custom'; readonly partition: (value: unknown, receivers: number) => number };

export interface GraphEdge {
  readonly from: GraphNode;
  /** If left out: forward between equal parallelisms, otherwise rebalance. */
  readonly partitioning?: Partitioning;
  /** The key under which the receiver sees the records. */
  readonly key?: KeySpec;
  /** The side output that it starts from, if not the main one. */
  readonly output?: string;
  /** It leads to the receiver's second input. */
  readonly second?: boolean;
}

type Work =
  | { readonly role: 'source'; readonly source: Source<unknown> }
  | { readonly role: 'operator'; readonly create: OperatorFactory }
  | { readonly role: 'sink'; readonly sink: Sink<unknown> | KeyedSink<unknown> };

/** What the planner must know about an operator. */
export interface Traits {
  /** Describes what it stores, if anything. A restart with another description is refused. */
  readonly stores?: string;
  /** What it stores can be dropped with no harm to any result, so a new plan needs no leave to do so. */
  readonly expendable?: boolean;
  /** What it stores is never taken into a new plan. */
  readonly startsOver?: boolean;
  /** Divides what it stores among another number of tasks. Keyed state needs none. */
  readonly redistribute?: Redistribute;
  /** It has keyed state and timers. */
  readonly keyed?: boolean;
  /** It runs with as many tasks as its input, whatever the job's parallelism. */
  readonly followsInput?: boolean;
  /** It runs in one task. */
  readonly serial?: boolean;
  /** It may emit a record after the call that brought it has returned. */
  readonly defers?: boolean;
  /** To the user it is one operator with its input, and it shares that one's settings. */
  readonly partOfInput?: boolean;
  /** Its records are of its input's type. */
  readonly keepsType?: boolean;
  readonly hasSideOutputs?: boolean;
  /** Its work is its effect outside the job, although it needs no setting up as a Sink does. */
  readonly sink?: boolean;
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
  slotSharingGroup?: string;
  /** What becomes of a record for which it throws. */
  badRecords?: BadRecordOptions;
  /** `head` starts a chain, and `never` is a chain of its own. */
  chaining?: 'head' | 'never';
  /** What `returns` declared. */
  type?: AnyType;
  /** For the head of an iteration that is closed: the node that feeds records back to it. */
  tail?: GraphNode;
}

/** A job as the user built it. */
export interface Graph {
  /** Inputs before the nodes that read them. */
  readonly nodes: readonly GraphNode[];
  readonly parallelism?: number;
  readonly maxParallelism?: number;
  readonly chaining: boolean;
  readonly parameters: Readonly<Record<string, string>>;
  /** Those registered for the job, beside the nodes' own. */
  readonly types: readonly AnyType[];
}

/** These nodes and all that feed them, in order of creation. */
export function withAncestors(nodes: Iterable<GraphNode>): GraphNode[] {
  const found = new Set(nodes);
  for (const node of found) {
    for (const { from } of node.inputs) found.add(from);
    if (node.tail) found.add(node.tail);
  }
  return [...found].sort((a, b) => a.sequence - b.sequence);
}

export function isSink(node: GraphNode): boolean {
  return node.work.role === 'sink' || Boolean(node.sink);
}
