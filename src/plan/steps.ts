import type { KeyLayout } from '../keys/layout.js';
import type { Graph, GraphNode } from './graph.js';
import { loopsOf } from './iterations.js';
import { aligned, keepsPlace, type PlannedEdge, withTopicKeyType } from './placement.js';
import type { Link, Step } from './plan.js';
import { invalidPlan, validate } from './validate.js';

/**
 * By default a keyed topic is read by one task for each partition, up to this many. Each task runs its own
 * transactions, which cost the same however few records it gets.
 */
const DEFAULT_READERS = 16;

/**
 * Turns each node into a step: it decides the node's parallelism and slot sharing group, and from those whether each
 * input is a call, a queue or an exchange. `layouts` holds the layouts of the keyed sources.
 */
export function resolveSteps(graph: Graph, layouts: ReadonlyMap<GraphNode, KeyLayout>): Step[] {
  const names = validate(graph);
  const loops = loopsOf(names);
  const steps = new Map<GraphNode, Step & { inputs: Link[] }>();

  for (const [node, name] of names) {
    const { label } = name;
    const given = node.inputs.map((edge) => withTopicKeyType({ ...edge, from: steps.get(edge.from)! }, node, label));
    const edges = aligned(given, Boolean(node.keyed), label);
    const loop = loops.get(node);
    const head = loop?.tail === node ? steps.get(loop)! : undefined;
    const layout = layouts.get(node);
    const parallelism = head?.parallelism ?? parallelismOf(node, edges, layout, graph, label);
    const groups = new Set(edges.map(({ from }) => from.slotSharingGroup));
    const slotSharingGroup = node.slotSharingGroup ?? (groups.size === 1 ? [...groups][0]! : 'default');
    const inputs = edges.map((edge) => linkOf(edge, { node, label, parallelism, slotSharingGroup }, graph.chaining));
    const placement =
      layout ??
      inputs.find(({ partitioning, from }) => partitioning.kind === 'forward' && from.placement)?.from.placement;
    const step = { ...name, node, parallelism, slotSharingGroup, inputs, origin: originOf(inputs), placement, loop };
    steps.set(node, step);
    head?.inputs.push({ from: step, partitioning: { kind: 'feedback' }, crossing: 'exchange' });
  }
  return [...steps.values()];
}

function parallelismOf(
  node: GraphNode,
  edges: readonly PlannedEdge[],
  layout: KeyLayout | undefined,
  graph: Graph,
  label: string,
): number {
  if (node.serial) {
    if ((node.parallelism ?? 1) === 1) return 1;
    throw invalidPlan(
      `${label} runs in one task, so its parallelism cannot be ${node.parallelism}. Set it on the next operator.`,
    );
  }
  if (edges.length === 0) {
    if (!layout) return node.parallelism ?? graph.parallelism ?? 1;
    // An operator with a higher parallelism may read directly from this source, and would then need as many readers.
    const readers = Math.max(DEFAULT_READERS, ...graph.nodes.map(({ parallelism }) => parallelism ?? 0));
    return Math.min(node.parallelism ?? graph.parallelism ?? readers, layout.partitions);
  }
  const inherited = Math.max(...edges.map(({ from }) => from.parallelism));
  return (
    node.parallelism ??
    edges.find(keepsPlace)?.from.parallelism ??
    (node.followsInput ? inherited : (graph.parallelism ?? inherited))
  );
}

/** Decides how records are partitioned along an edge, and how they cross it. */
function linkOf(
  edge: PlannedEdge,
  to: Pick<Step, 'node' | 'label' | 'parallelism' | 'slotSharingGroup'>,
  chaining: boolean,
): Link {
  const { from } = edge;
  const equal = from.parallelism === to.parallelism;
  const partitioning = edge.partitioning ?? { kind: equal ? 'forward' : 'rebalance' };
  if (partitioning.kind !== 'forward') return { ...edge, partitioning, crossing: 'exchange' };
  if (!equal) {
    throw invalidPlan(
      `${to.label} has parallelism ${to.parallelism}, but takes its records straight from ${from.label}, which has ` +
        `${from.parallelism}. Give both the same, or put ${edge.key ? 'keyBy' : 'rebalance'} between them.`,
    );
  }
  if (from.slotSharingGroup !== to.slotSharingGroup) return { ...edge, partitioning, crossing: 'exchange' };
  const sender = from.node.partOfInput ? from.inputs[0]!.from.node : from.node;
  const chained = to.node.partOfInput || (chaining && sender.chaining !== 'never' && to.node.chaining === undefined);
  return { ...edge, partitioning, crossing: chained ? 'call' : 'queue' };
}

/** Finds `Step.origin` for a step with these inputs. */
function originOf([link, ...others]: readonly Link[]): Step | undefined {
  if (!link || others.length > 0 || link.crossing !== 'call' || link.from.node.keyed || link.from.node.defers)
    return undefined;
  return link.from.node.work.role === 'source' ? link.from : link.from.origin;
}
