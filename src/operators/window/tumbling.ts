import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import { periodStart } from '../../time/window.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import { lateRecords } from '../functions/late-records.js';
import type { Firing } from './firing.js';
import type { WindowSpec } from './spec.js';

/**
 * The commonest windows, at the cost of one look-up a record: a window is one cell and one timer of its key, both named
 * by the window's start, and no window, id or trigger call is made for a record.
 */
export function tumblingWindowOperator<T, Contents, R>(
  context: OperatorContext<R>,
  spec: WindowSpec<T>,
  aggregation: Aggregation<T, Contents>,
  firing: Firing<Contents, R>,
): Operator<T> {
  const { state, time } = context;
  const { size, offset } = spec.assigner.period!;
  const late = lateRecords(context, spec.lateTag);
  // Most records fall into the same window as the one before, which saves a slow floating-point remainder.
  let start = NaN;
  return {
    record(value, timestamp): void {
      if (!(timestamp >= start && timestamp < start + size))
        start = periodStart(checkEventTime(timestamp), size, offset);
      const last = start + size - 1;
      if (last <= time.watermark) late(value, timestamp);
      else if (aggregation.add(state, start, value)) state.setTimer(EVENT_TIME, last, start);
    },
    timer(last, id): void {
      const window = { start: id as number, end: last + 1 };
      const contents = aggregation.result(state.cell(id)!.value);
      state.delete(id);
      firing.fire(window, contents);
      firing.clear(window);
    },
  };
}
