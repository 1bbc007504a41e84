// An aggregation must know whether its field is a decimal before it compares two values. If only a registry has the
// schema, this process may not have met it: the source may run on another worker, or may have read the records before
// a restart.

import type { JobContext } from '../../contracts/context.js';
import type { Channel } from '../../contracts/operator.js';
import type { GraphNode } from '../../plan/graph.js';
import type { KeyedGate } from './keyed-gate.js';

/** Has the sources look for the schemas of the node's field, if this process does not know them yet. */
export async function lookUpSchemas({ declarations = [] }: GraphNode, job: JobContext): Promise<void> {
  for (const { lookUp } of declarations) await lookUp?.(job);
}

/**
 * Makes the first record of an input wait for `lookUpSchemas`. Any earlier, the source's topic may still be empty.
 */
export function awaitingSchemas(
  input: Channel,
  node: GraphNode,
  gate: KeyedGate | undefined,
  job: JobContext,
): Channel {
  if (!gate || !node.declarations?.some(({ kinds, lookUp }) => lookUp && kinds.size === 0)) return input;
  let isFirst = true;
  const record: Channel['record'] = (value, timestamp) => {
    if (isFirst) gate.waitFor(() => lookUpSchemas(node, job));
    isFirst = false;
    input.record(value, timestamp);
  };
  return { ...input, record };
}
