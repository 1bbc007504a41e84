import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import { periodStart } from '../../time/window.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import { lateRecords } from '../functions/late-records.js';
import type { Firing } from './firing.js';
import type { WindowSpec } from './spec.js';

/**
 * The fast implementation of event-time tumbling windows that fire only once, which are the most common kind. A window
 * is one cell and one timer, both identified by the window's start. A record costs one look-up: no window object or
 * string is created for it, and no trigger is called.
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
  // The start of the previous record's window. Most records fall into the same one, which saves a slow floating-point
  // remainder.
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
