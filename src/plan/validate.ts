import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import { type Graph, type GraphNode, isSink } from './graph.js';

export interface NodeName {
  /** The id under which the node's state is stored: its uid, or else its kind and a number, such as `map-1`. */
  readonly id: string;
  /** How error messages and logs refer to the node. */
  readonly label: string;
}

export function labelOf(id: string, name: string | undefined): string {
  return name === undefined ? id : `${id} (${name})`;
}

export function invalidPlan(message: string): KeyshedError {
  return new KeyshedError('INVALID_PLAN', message);
}

/**
 * Gives each node its id and label. Throws INVALID_PLAN for mistakes that can be found without contacting a server: a
 * job with no sink, a duplicate id, or an event-time operator whose records have no timestamps.
 */
export function validate(graph: Graph): Map<GraphNode, NodeName> {
  const names = nameNodes(graph.nodes);
  if (!graph.nodes.some(isSink)) {
    const last = graph.nodes.at(-1);
    throw invalidPlan(
      `The job has no sink${last ? `: nothing takes the results of ${names.get(last)!.label}` : ' and no source'}. ` +
        'End a stream with sinkTo or print, or call executeAndCollect on it.',
    );
  }
  const timestamped = new Set<GraphNode>();
  for (const node of graph.nodes) {
    if (mayHaveTimestamps(node, timestamped) || node.timestamps === 'assigns') timestamped.add(node);
    else if (node.timestamps === 'needs') {
      throw invalidPlan(
        `${names.get(node)!.label} works in event time, but its records have no timestamps. ` +
          'Call assignTimestampsAndWatermarks before it, with a strategy that has withTimestampAssigner.',
      );
    }
  }
  return names;
}

/**
 * Whether a node's input records may have timestamps. `timestamped` holds the earlier nodes whose output may have them.
 */
function mayHaveTimestamps({ work, inputs, timestamps }: GraphNode, timestamped: ReadonlySet<GraphNode>): boolean {
  if (work.role === 'source') return work.source.timestamped;
  const sides = [inputs.filter(({ second }) => !second), inputs.filter(({ second }) => second)]
    .filter((edges) => edges.length > 0)
    .map((edges) => edges.every(({ from }) => timestamped.has(from)));
  // Of two connected streams, one often carries only rules and causes no results. So timestamps on one side are enough,
  // unless the operator itself needs them.
  return timestamps === 'needs' ? sides.every(Boolean) : sides.some(Boolean);
}

/**
 * Each kind of node is numbered separately, so that adding or removing a map does not change the ids of the windows.
 */
function nameNodes(nodes: readonly GraphNode[]): Map<GraphNode, NodeName> {
  const names = new Map<GraphNode, NodeName>();
  const numbers = new Map<string, number>();
  const taken = new Set<string>();
  for (const node of nodes) {
    if (node.uid === undefined) numbers.set(node.kind, (numbers.get(node.kind) ?? 0) + 1);
    const id = node.uid ?? `${node.kind}-${numbers.get(node.kind)}`;
    if (taken.has(id)) throw invalidPlan(`Two operators have the id ${show(id)}. Give each its own uid.`);
    taken.add(id);
    names.set(node, { id, label: labelOf(id, node.name) });
  }
  return names;
}
