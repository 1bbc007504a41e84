import { MAX_KEY_GROUPS } from '../keys/key-groups.js';
import { UNDECLARED } from '../keys/key-type.js';
import { keyGroupRanges, type KeyLayout } from '../keys/layout.js';
import type { Graph, GraphNode } from './graph.js';
import type { Plan, Step } from './plan.js';
import { connected, planOf, regionsOf, runsInKeyGroups } from './stages.js';
import { resolveSteps } from './steps.js';

/** A plan as plain data, for people and tools to read. A number is null if it depends on a keyed topic's layout. */
export interface Outline {
  readonly stages: readonly {
    readonly id: string;
    readonly parallelism: number | null;
    /** Absent if nothing in the stage is keyed. */
    readonly maxParallelism?: number | null;
    readonly slotSharingGroup: string;
    /** A chain is a group of operators that call each other directly. Queues connect the chains. */
    readonly chains: readonly (readonly OutlinedOperator[])[];
  }[];
  readonly exchanges: readonly {
    readonly id: string;
    readonly from: string;
    readonly to: string;
    readonly partitioning: string;
  }[];
}

export interface OutlinedOperator {
  readonly id: string;
  readonly name?: string;
  readonly stores?: string;
  /** The ids of the operators in the same stage that send records to this one. */
  readonly inputs: readonly string[];
}

/**
 * Plans the job without contacting any server. The layouts of its keyed topics are then unknown, so it assumes that
 * they match and have enough partitions. It plans twice with different layouts, and reports any number that differs as
 * null.
 */
export function outlineOf(graph: Graph): Outline {
  const [{ stages, exchanges }, other] = [0, 1].map((less) => planOf(graph, assumedLayouts(graph, less))) as [
    Plan,
    Plan,
  ];
  const known = (number: number, inOther: number | undefined): number | null => (number === inOther ? number : null);
  const operatorOf = ({ id, node, inputs }: Step): OutlinedOperator => ({
    id,
    name: node.name,
    stores: node.stores,
    inputs: inputs.filter(({ crossing }) => crossing !== 'exchange').map(({ from }) => from.id),
  });
  return {
    stages: stages.map(({ id, parallelism, owners, steps }, index) => ({
      id,
      parallelism: known(parallelism, other.stages[index]?.parallelism),
      maxParallelism: owners.length === 0 ? undefined : known(owners.length, other.stages[index]?.owners.length),
      slotSharingGroup: steps[0]!.slotSharingGroup,
      chains: connected(steps, ({ crossing }) => crossing === 'call').map((chain) => chain.map(operatorOf)),
    })),
    exchanges: exchanges.map(({ id, link, to }) => ({
      id,
      from: link.from.id,
      to: to.id,
      partitioning: link.partitioning.kind,
    })),
  };
}

/** Invents layouts that fit the job's settings. Each number that the settings leave open is lowered by `less`. */
function assumedLayouts(graph: Graph, less: number): Map<GraphNode, KeyLayout> {
  const highest = Math.max(...[graph, ...graph.nodes].map(({ parallelism = 1 }) => parallelism));
  const sources = graph.nodes.filter(({ work }) => work.role === 'source' && work.source.keyed);
  const layouts = (keyGroupsOf: (source: GraphNode) => number | undefined): Map<GraphNode, KeyLayout> =>
    new Map(
      sources.map((source) => {
        const keyGroups = keyGroupsOf(source) ?? graph.maxParallelism ?? MAX_KEY_GROUPS - less;
        const partitions = Math.max(Math.min(highest, keyGroups), Math.min(highest + 2, keyGroups) - less);
        return [source, keyGroupRanges({ topic: '', partitions, keyGroups, keyType: UNDECLARED })];
      }),
    );
  // A topic's number of key groups is constrained only by the operators that its records reach without repartitioning.
  const regions = regionsOf(
    resolveSteps(
      graph,
      layouts(() => undefined),
    ),
  );
  return layouts(
    (source) =>
      regions
        .find((steps) => steps.some(({ node }) => node === source))!
        .filter(runsInKeyGroups)
        .find(({ node }) => node.maxParallelism !== undefined)?.node.maxParallelism,
  );
}
