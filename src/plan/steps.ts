import { KeyshedError } from '../base/errors.js';
import { type KeySpec, UNDECLARED } from '../keys/key-type.js';
import type { KeyLayout } from '../keys/layout.js';
import type { Graph, GraphEdge, GraphNode } from './graph.js';
import type { Link, Step } from './plan.js';
import { invalidPlan, validate } from './validate.js';

/** Decides each node's parallelism, and with it how each edge is crossed. `layouts` are those of keyed sources. */
export function resolveSteps(graph: Graph, layouts: ReadonlyMap<GraphNode, KeyLayout>): Step[] {
  const steps = new Map<GraphNode, Step>();
  /** Steps whose records still lie where a keyed source put them. Their followers keep them there. */
  const inPlace = new Set<GraphNode>();
  const adoptedKeys = new Map<KeySpec, KeySpec>();

  const keepsPlace = ({ from, partitioning, key }: GraphEdge): boolean =>
    partitioning ? partitioning.kind === 'forward' && (key !== undefined || inPlace.has(from)) : inPlace.has(from);

  const parallelismOf = (node: GraphNode, label: string): number => {
    if (node.work.role === 'source') {
      if (node.work.source.serial && (node.parallelism ?? 1) > 1) {
        throw invalidPlan(
          `${label} is read by one task, so its parallelism cannot be ${node.parallelism}. Set it on the next operator.`,
        );
      }
      const most = node.work.source.serial ? 1 : layouts.get(node)?.partitions;
      return Math.min(node.parallelism ?? graph.parallelism ?? most ?? 1, most ?? Infinity);
    }
    const inherited = Math.max(...node.inputs.map(({ from }) => steps.get(from)!.parallelism));
    const follows = node.followsInput || node.inputs.some(keepsPlace);
    return node.parallelism ?? (follows ? inherited : (graph.parallelism ?? inherited));
  };

  for (const [node, name] of validate(graph)) {
    const parallelism = parallelismOf(node, name.label);
    let inputs = node.inputs.map((edge) => linkOf(edge, steps.get(edge.from)!, parallelism, name.label));
    const origin = originOf(inputs);
    if (node.kind === 'reinterpret' && origin?.layout) {
      adoptedKeys.set(inputs[0]!.key!, keyFor(origin.layout, inputs[0]!.key!, name.label));
    }
    inputs = inputs.map((link) => ({ ...link, key: link.key && (adoptedKeys.get(link.key) ?? link.key) }));
    const layout = layouts.get(node);
    if (layout || inputs.some(({ from, partitioning }) => partitioning.kind === 'forward' && inPlace.has(from.node))) {
      inPlace.add(node);
    }
    steps.set(node, { ...name, node, parallelism, inputs, origin, layout });
  }
  return [...steps.values()];
}

function linkOf(edge: GraphEdge, from: Step, parallelism: number, label: string): Link {
  const equal = from.parallelism === parallelism;
  if (edge.partitioning?.kind === 'forward' && !equal) {
    throw invalidPlan(
      `${label} has parallelism ${parallelism}, but takes its records straight from ${from.label}, which has ` +
        `${from.parallelism}. Give both the same, or put ${edge.key ? 'keyBy' : 'rebalance'} between them.`,
    );
  }
  return { from, key: edge.key, partitioning: edge.partitioning ?? { kind: equal ? 'forward' : 'rebalance' } };
}

function originOf([link, ...others]: readonly Link[]): Step | undefined {
  if (!link || others.length > 0 || link.partitioning.kind !== 'forward' || link.from.node.keyed) return undefined;
  return link.from.node.work.role === 'source' ? link.from : link.from.origin;
}

/** A reader that declares no key type takes the topic's. */
function keyFor(layout: KeyLayout, key: KeySpec, label: string): KeySpec {
  if (key.type === UNDECLARED) return { ...key, type: layout.keyType };
  if (layout.keyType === UNDECLARED || layout.keyType.name === key.type.name) return key;
  throw new KeyshedError(
    'LAYOUT_MISMATCH',
    `${label} has the key type ${key.type.name}, but topic ${layout.topic} is partitioned by keys of type ` +
      `${layout.keyType.name}, so keys would be expected in other key groups and partitions than they are in. ` +
      `Declare the topic's key type, or use keyBy in place of reinterpretAsKeyedStream.`,
  );
}
