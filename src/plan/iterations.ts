import { type GraphNode, withAncestors } from './graph.js';
import { invalidPlan, type NodeName } from './validate.js';

/**
 * Maps each node inside an iteration, including its head and tail, to the iteration's head. Throws INVALID_PLAN if an
 * iteration is not closed properly, or overlaps another.
 */
export function loopsOf(names: ReadonlyMap<GraphNode, NodeName>): Map<GraphNode, GraphNode> {
  const loops = new Map<GraphNode, GraphNode>();
  for (const [head, { label }] of names) {
    if (head.kind !== 'iterate') continue;
    if (!head.tail)
      throw invalidPlan(`${label} is never closed. Call closeWith on it, with the records that go round again.`);
    const body = new Set([head]);
    for (const node of withAncestors([head.tail])) if (node.inputs.some(({ from }) => body.has(from))) body.add(node);
    if (!body.has(head.tail))
      throw invalidPlan(`${label} is closed with a stream that does not come from it. Pass closeWith one that does.`);
    for (const node of body) {
      const other = loops.get(node);
      if (other) {
        throw invalidPlan(
          `${label} and ${names.get(other)!.label} overlap, so each would wait for the other to end. Make them one iteration.`,
        );
      }
      loops.set(node, head);
    }
  }
  return loops;
}
