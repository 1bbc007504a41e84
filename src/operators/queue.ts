import type { Operator, OperatorContext } from '../contracts/operator.js';

/**
 * Separates two chains within a task. It holds back the first chain's output until the end of the batch, and then
 * passes all of it to the second chain.
 */
export function queueOperator({ out, values }: OperatorContext): Operator {
  let queued: (() => void)[] = [];
  return {
    get busy(): boolean {
      return queued.length > 0;
    },
    record(value, timestamp): void {
      const own = values.copy(value);
      queued.push(() => out.record(own, timestamp));
    },
    watermark: (watermark) => void queued.push(() => out.watermark(watermark)),
    idle: (idle) => void queued.push(() => out.idle(idle)),
    caughtUp: (time) => void queued.push(() => out.caughtUp(time)),
    probe: (round) => void queued.push(() => out.probe(round)),
    end: () => void queued.push(() => out.end()),
    endOfBatch(): void {
      const batch = queued;
      queued = [];
      for (const pass of batch) pass();
    },
  };
}
