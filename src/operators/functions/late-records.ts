import { show } from '../../base/show.js';
import type { OperatorContext } from '../../contracts/operator.js';
import { emitAside, type OutputTag } from './side-outputs.js';

/**
 * Returns the function that an operator calls for each late record. That function counts the record, and sends it to
 * the side output `tag` if the job reads that output. Otherwise it drops the record, and logs a warning for the first
 * one.
 */
export function lateRecords<T>(
  context: OperatorContext<never>,
  tag: OutputTag<T> | undefined,
): (value: T, timestamp: number) => void {
  let warned = false;
  return (value, timestamp) => {
    context.counters.lateRecords++;
    if (tag && context.sideOutputs.has(tag.id)) return emitAside(context, tag, value, timestamp);
    if (warned) return;
    warned = true;
    context.logger.warn(
      `Job ${show(context.jobName)}, ${context.label}: dropped a late record with key ${show(context.state.key)} and ` +
        `timestamp ${timestamp}, at watermark ${context.time.watermark}. Later ones are only counted. ` +
        'To keep them, allow more out-of-orderness in the watermark strategy, or read them as a side output.',
    );
  };
}
