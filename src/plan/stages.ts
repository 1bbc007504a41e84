import { KeyshedError } from '../base/errors.js';
import { defaultKeyGroups, ownersOfGroups } from '../keys/key-groups.js';
import type { KeyLayout } from '../keys/layout.js';
import type { Graph, GraphNode } from './graph.js';
import { sameLayout } from './placement.js';
import type { Exchange, Link, Plan, Stage, Step } from './plan.js';
import { resolveSteps } from './steps.js';
import { invalidPlan } from './validate.js';

/**
 * Plans a job, by cutting its graph into stages at every exchange. `layouts` holds the layouts of its keyed sources.
 */
export function planOf(graph: Graph, layouts: ReadonlyMap<GraphNode, KeyLayout>): Plan {
  const all = resolveSteps(graph, layouts);
  const regions = regionsOf(all);
  const stages = connected(all, ({ crossing }) => crossing !== 'exchange').map((steps): Stage => {
    const { id, parallelism } = steps[0]!;
    const region = regions.find((candidate) => candidate.includes(steps[0]!))!;
    return { id, parallelism, steps, owners: ownersOf(region, graph.maxParallelism) };
  });
  const exchanges = stages.flatMap((receiver) =>
    receiver.steps.flatMap((to) =>
      to.inputs.flatMap((link, index): Exchange[] =>
        link.crossing !== 'exchange' ? [] : [{ id: `${to.id}-${index}`, link, to, receiver }],
      ),
    ),
  );
  return { stages, exchanges };
}

/** Groups the steps into connected components, using only the links for which `joins` is true. */
export function connected(steps: readonly Step[], joins: (link: Link) => boolean): Step[][] {
  let groups: Step[][] = [];
  for (const step of steps) {
    const feeds = (other: Step): boolean => step.inputs.some((link) => link.from === other && joins(link));
    const joined = groups.filter((group) => group.some(feeds));
    groups = groups.filter((group) => !joined.includes(group));
    groups.push([...joined.flat(), step].sort((a, b) => a.node.sequence - b.node.sequence));
  }
  return groups.sort((a, b) => a[0]!.node.sequence - b[0]!.node.sequence);
}

/**
 * Groups the steps into regions, within which a record never changes its subtask number. A region is held together by
 * forward links, so it can span several stages if it includes several slot sharing groups.
 */
export function regionsOf(steps: readonly Step[]): Step[][] {
  return connected(steps, ({ partitioning }) => partitioning.kind === 'forward');
}

/** Whether a step uses its region's key groups. A keyed sink does not: it uses those of the topic that it writes. */
export function runsInKeyGroups({ node }: Step): boolean {
  return !(node.work.role === 'sink' && node.work.sink.keyed);
}

/** Decides a region's number of key groups, and returns the subtask that owns each. Empty if nothing in it is keyed. */
function ownersOf(steps: readonly Step[], jobMaxParallelism: number | undefined): Uint16Array {
  const operators = steps.filter(runsInKeyGroups);
  for (const step of operators) checkWithin(step, step.node.maxParallelism ?? Infinity);
  const keyed = operators.find((step) => step.inputs.some((link) => link.key));
  if (!keyed) return new Uint16Array(0);

  const [first, ...others] = operators.filter((step) => step.node.maxParallelism !== undefined);
  const other = others.find((step) => step.node.maxParallelism !== first!.node.maxParallelism);
  if (other) {
    throw invalidPlan(
      `${first!.label} and ${other.label} run in the same tasks, so they need the same maxParallelism.`,
    );
  }
  const chosen = first?.node.maxParallelism ?? jobMaxParallelism;
  const { parallelism } = keyed;
  const layout = commonLayout(steps, chosen, keyed);
  const keyGroups = layout?.keyGroups ?? chosen ?? defaultKeyGroups(parallelism);
  checkWithin(keyed, keyGroups);
  return ownersOfGroups(keyGroups, parallelism, layout?.partitions);
}

function checkWithin({ label, parallelism }: Step, maxParallelism: number): void {
  if (parallelism <= maxParallelism) return;
  throw invalidPlan(
    `${label} has parallelism ${parallelism}, which is above its maxParallelism of ${maxParallelism}. Lower the one or raise the other.`,
  );
}

/**
 * Returns the layout of the keyed topics that a region reads in place, if any. Throws if they disagree with each other
 * or with the maxParallelism.
 */
function commonLayout(steps: readonly Step[], maxParallelism: number | undefined, keyed: Step): KeyLayout | undefined {
  const [layout, ...others] = steps.flatMap((step) => step.placement ?? []);
  if (!layout) return undefined;
  const other = others.find((candidate) => !sameLayout(candidate, layout));
  if (other) {
    throw new KeyshedError(
      'LAYOUT_MISMATCH',
      `${keyed.label} reads topics ${layout.topic} and ${other.topic} with no exchange, but they differ in partitions, ` +
        'partitioner or maxParallelism, so a key is not in the same place in both. Use keyBy in place of reinterpretAsKeyedStream.',
    );
  }
  // If a Kafka producer's partitioner placed the keys, the key groups follow from the partitions, and maxParallelism
  // does not apply.
  if (!layout.grouping && maxParallelism !== undefined && maxParallelism !== layout.keyGroups) {
    throw new KeyshedError(
      'LAYOUT_MISMATCH',
      `${keyed.label} has maxParallelism ${maxParallelism}, but topic ${layout.topic} was written with maxParallelism ` +
        `${layout.keyGroups}, so keys would be expected in other key groups and partitions than they are in. ` +
        `Set ${layout.keyGroups} or leave it unset, or use keyBy in place of reinterpretAsKeyedStream.`,
    );
  }
  return layout;
}
