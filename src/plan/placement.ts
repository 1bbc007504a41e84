// Decides which keyed inputs can do without an exchange. Records are "in place" if they are already in the task that
// owns their key, as when they come from a keyed topic.

import { KeyshedError } from '../base/errors.js';
import { type Grouping, type KeySpec, regroup, UNDECLARED } from '../keys/key-type.js';
import type { KeyLayout } from '../keys/layout.js';
import type { GraphEdge, GraphNode } from './graph.js';
import type { Step } from './plan.js';
import { invalidPlan } from './validate.js';

/** An edge whose sending node has already been planned. */
export type PlannedEdge = Omit<GraphEdge, 'from'> & { readonly from: Step };

/** Whether the edge's records are in place, and so must stay in their task. */
export function keepsPlace({ from, partitioning, key }: PlannedEdge): boolean {
  if (!partitioning) return from.placement !== undefined;
  return partitioning.kind === 'forward' && (key !== undefined || from.placement !== undefined);
}

/** Whether two layouts send every key to the same task. The key's partition number may still differ between them. */
export function sameLayout(a: KeyLayout | undefined, b: KeyLayout | undefined): boolean {
  return a?.partitions === b?.partitions && a?.keyGroups === b?.keyGroups && a?.grouping?.name === b?.grouping?.name;
}

/**
 * Makes all inputs of one operator agree on which task a key belongs to. The first input that is in place decides.
 * Other inputs that are placed in the same way stay in their tasks too, and the rest go through an exchange.
 */
export function aligned(edges: readonly PlannedEdge[], keyed: boolean, label: string): PlannedEdge[] {
  const plain = edges.map((edge) => groupedBy(edge, undefined));
  const placed = placedAlike(plain, keyed, label);
  const grouping = edges[placed.findIndex((edge) => edge.key && keepsPlace(edge))]?.key!.type.regrouped?.by;
  return placed.map((edge) => groupedBy(edge, grouping));
}

/** Returns the edge with its keys assigned to key groups by `grouping`, or in Flink's way if that is undefined. */
function groupedBy(edge: PlannedEdge, grouping: Grouping | undefined): PlannedEdge {
  const { key } = edge;
  return key && key.type.regrouped?.by !== grouping
    ? { ...edge, key: { ...key, type: regroup(key.type, grouping) } }
    : edge;
}

/**
 * Gives all inputs the same key type, and repartitions those that are not placed like the first input that is in place.
 */
function placedAlike(edges: readonly PlannedEdge[], keyed: boolean, label: string): PlannedEdge[] {
  const declared = keyed ? edges.flatMap(({ key }) => (key && key.type !== UNDECLARED ? key.type : [])) : [];
  const other = declared.find(({ name }) => name !== declared[0]!.name);
  if (other)
    throw invalidPlan(
      `${label} has keys of type ${declared[0]!.name} in one input and ${other.name} in the other. Declare the same for both.`,
    );

  let anchor: Step | undefined;
  return edges.map((edge): PlannedEdge => {
    const { from, key } = edge;
    if (key && declared[0] && key.type === UNDECLARED)
      return { ...edge, key: { ...key, type: declared[0] }, partitioning: { kind: 'hash' } };
    if (!keepsPlace(edge)) return edge;
    anchor ??= from;
    if (from.parallelism === anchor.parallelism && sameLayout(from.placement, anchor.placement)) return edge;
    return { ...edge, partitioning: { kind: key ? 'hash' : 'rebalance' } };
  });
}

/**
 * Passes a keyed topic's way of placing keys on to the edges that rely on it. `reinterpretAsKeyedStream` takes over the
 * topic's key groups, and also its key type unless the user declared one. The operator after it does the same, except
 * that a keyed sink uses the key groups of the topic that it writes.
 */
export function withTopicKeyType(edge: PlannedEdge, to: GraphNode, label: string): PlannedEdge {
  const { from, key, partitioning } = edge;
  if (!key || (partitioning && partitioning.kind !== 'forward')) return edge;
  if (to.kind === 'reinterpret') {
    const layout = from.placement;
    return layout ? groupedBy({ ...edge, key: keyFor(layout, key, label) }, layout.grouping) : edge;
  }
  if (!partitioning) return edge;
  const typed = { ...edge, key: { ...key, type: from.inputs[0]!.key!.type } };
  return to.work.role === 'sink' && to.work.sink.keyed ? groupedBy(typed, undefined) : typed;
}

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
