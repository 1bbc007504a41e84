import type { BadRecordOptions } from '../contracts/bad-records.js';
import type { OperatorFactory } from '../contracts/operator.js';
import type { KeyedSink, Sink } from '../contracts/sink.js';
import type { FieldDeclaration, Redistribute, Source } from '../contracts/source.js';
import type { PathStep } from '../keys/field-kinds.js';
import type { KeySpec } from '../keys/key-type.js';
import type { AnyType } from '../keys/type-info.js';

/** How records get from the tasks of one operator to those of the next. All but `forward` need an exchange. */
export type Partitioning =
  | { readonly kind: 'forward' | 'hash' | 'rebalance' | 'rescale' | 'shuffle' | 'broadcast' | 'global' | 'feedback' }
  | { readonly kind: 'custom'; readonly partition: (value: unknown, receivers: number) => number };

/** The connection from one node's output to an input of another node. */
export interface GraphEdge {
  readonly from: GraphNode;
  /** The default is `forward` if both ends have the same parallelism, and `rebalance` otherwise. */
  readonly partitioning?: Partitioning;
  /** The key by which the receiver sees the records, if its input is keyed. */
  readonly key?: KeySpec;
  /** The name of the side output that the edge starts from. Undefined for the main output. */
  readonly output?: string;
  /** True if the edge leads to the receiver's second input. */
  readonly second?: boolean;
}

/** What a node does when the job runs. */
type Work =
  | { readonly role: 'source'; readonly source: Source<unknown> }
  | { readonly role: 'operator'; readonly create: OperatorFactory }
  | { readonly role: 'sink'; readonly sink: Sink<unknown> | KeyedSink<unknown> };

/** What the planner must know about an operator. */
export interface Traits {
  /** Describes the state that the operator stores, if any. A restart with a different description is refused. */
  readonly stores?: string;
  /**
   * The state can be dropped without making any result wrong, so a new plan may drop it without the user's permission.
   */
  readonly expendable?: boolean;
  /** A new plan never inherits what the operator's `checkpoint` method stored. */
  readonly startsOver?: boolean;
  /**
   * Divides the operator's non-keyed state among a different number of tasks. Keyed state moves with its key groups.
   */
  readonly redistribute?: Redistribute;
  /** The operator has keyed state and timers. */
  readonly keyed?: boolean;
  /** By default the operator has the parallelism of its input, and not that of the job. */
  readonly followsInput?: boolean;
  /** The operator must run in a single task. */
  readonly serial?: boolean;
  /** The operator may emit a record later, after the call that delivered the record has returned. */
  readonly defers?: boolean;
  /** The user sees this node and its input as one operator, so the node shares its input's settings. */
  readonly partOfInput?: boolean;
  /** The output records have the same type as the input records. */
  readonly keepsType?: boolean;
  /**
   * For an operator without `keepsType` that passes fields on: the path in the input records from which a field of its
   * output comes, if there is one. `output` is the name of a side output, or undefined for the main output.
   */
  readonly pathInInput?: (path: readonly PathStep[], output: string | undefined) => readonly PathStep[] | undefined;
  /** For a built-in aggregation: what is declared about the field that it adds or compares. */
  readonly declarations?: readonly FieldDeclaration[];
  readonly hasSideOutputs?: boolean;
  /**
   * The node counts as a sink, although it runs as an ordinary operator and has no Sink to prepare, as for `addSink`.
   */
  readonly sink?: boolean;
  /** Whether the operator gives its records timestamps, or requires them to have some. */
  readonly timestamps?: 'assigns' | 'needs';
}

/**
 * A source, operator or sink, as one call of the API created it. The API only adds nodes and changes their settings.
 */
export interface GraphNode extends Traits {
  /** The node's position in the order of creation. Its inputs always have lower numbers. */
  readonly sequence: number;
  /** What kind of node this is, usually the name of the method that created it, such as `map`. */
  readonly kind: string;
  readonly work: Work;
  readonly inputs: readonly GraphEdge[];
  name?: string;
  uid?: string;
  parallelism?: number;
  maxParallelism?: number;
  slotSharingGroup?: string;
  /** What happens to a record for which the operator's function throws. */
  badRecords?: BadRecordOptions;
  /** `head` starts a new chain at this node. `never` puts the node in a chain of its own. */
  chaining?: 'head' | 'never';
  /** The type of the output records, if the user declared it with `returns`. */
  type?: AnyType;
  /** For the head of an iteration, once `closeWith` has been called: the node that feeds records back to it. */
  tail?: GraphNode;
}

/** A job as the user built it. */
export interface Graph {
  /** Every node comes after its inputs. */
  readonly nodes: readonly GraphNode[];
  readonly parallelism?: number;
  readonly maxParallelism?: number;
  /** False if the user has disabled operator chaining for the whole job. */
  readonly chaining: boolean;
  readonly parameters: Readonly<Record<string, string>>;
  /** The types registered for the whole job, in addition to those that nodes declare. */
  readonly types: readonly AnyType[];
}

/** Returns these nodes and all nodes upstream of them, in order of creation. */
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
