import type { Operator, OperatorContext } from '../contracts/operator.js';

/** Stands between two chains of a task. The first works through a whole batch before the second gets any of it. */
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
    probe: (round) => void queued.push(() => out.probe(round)),
    end: () => void queued.push(() => out.end()),
    endOfBatch(): void {
      const batch = queued;
      queued = [];
      for (const pass of batch) pass();
    },
  };
}
