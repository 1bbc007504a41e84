import { show } from '../base/show.js';
import type { OperatorContext } from '../runtime/operator.js';

/** Gives a function that counts a late record as dropped, and warns of the first. */
export function lateRecordDropper(context: OperatorContext<never>): (timestamp: number) => void {
  let warned = false;
  return (timestamp) => {
    context.counters.lateRecords++;
    if (warned) return;
    warned = true;
    context.logger.warn(
      `Job ${show(context.jobName)}, ${context.label}: dropped a late record with key ${show(context.state.key)} and ` +
        `timestamp ${timestamp}, at watermark ${context.time.watermark}. Later ones are only counted. ` +
        'To keep them, allow more out-of-orderness in the watermark strategy.',
    );
  };
}
