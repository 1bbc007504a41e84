import { invalidArgument } from '../base/arguments.js';
import { AssignWatermarks, mergeWatermarks } from '../operators/watermarks/assign-watermarks.js';
import type { GraphEdge, GraphNode } from '../plan/graph.js';
import { WatermarkStrategy } from '../time/watermark-strategy.js';

/**
 * The graph node that applies a watermark strategy. `atSource` is true for a strategy that was given with the source,
 * whose watermark then waits for every partition of that source.
 */
export function watermarkNode<T>(
  strategy: WatermarkStrategy<T>,
  inputs: readonly GraphEdge[],
  atSource: boolean,
): Omit<GraphNode, 'sequence'> {
  if (!(strategy instanceof WatermarkStrategy)) {
    throw invalidArgument(
      'The watermark strategy',
      strategy,
      'one such as WatermarkStrategy.forMonotonousTimestamps()',
    );
  }
  return {
    kind: 'watermarks',
    work: {
      role: 'operator',
      create: (context) => new AssignWatermarks(context, strategy as WatermarkStrategy<unknown>, atSource),
    },
    inputs,
    followsInput: true,
    stores: 'watermarks',
    expendable: true,
    redistribute: mergeWatermarks,
    keepsType: true,
    partOfInput: atSource,
    timestamps: strategy.assigner ? 'assigns' : strategy.doesNothing ? undefined : 'needs',
  };
}
