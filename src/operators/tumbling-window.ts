import { KeyshedError } from '../base/errors.js';
import type { Operator, OperatorContext } from '../runtime/operator.js';
import { EVENT_TIME } from '../time/timer-queue.js';
import { NO_TIMESTAMP } from '../time/timestamps.js';
import { periodStart, type TimeWindow, type TumblingEventTimeWindows } from '../time/windows.js';
import type { Accumulation } from './accumulation.js';
import { type Collector, StampingCollector } from './collector.js';
import { lateRecordDropper } from './late-records.js';

export type WindowEmitter<Contents, R> = (
  key: unknown,
  window: TimeWindow,
  contents: Contents,
  out: Collector<R>,
) => Iterable<R> | void;

/** A window is one cell and one timer of its key, both named by the window's start. It fires once and is gone. */
export function tumblingWindowOperator<T, Contents, R>(
  context: OperatorContext<R>,
  { size, offset }: TumblingEventTimeWindows,
  accumulation: Accumulation<T, Contents>,
  emit: WindowEmitter<Contents, R>,
): Operator<T> {
  const { state, time } = context;
  const collector = new StampingCollector(context.out);
  const dropLate = lateRecordDropper(context);
  // Most records fall into the same window as the one before, which saves a slow floating-point remainder.
  let start = NaN;
  return {
    record(value, timestamp): void {
      if (!(timestamp >= start && timestamp < start + size)) {
        if (timestamp === NO_TIMESTAMP) throw missingTimestamp();
        start = periodStart(timestamp, size, offset);
      }
      const last = start + size - 1;
      if (last <= time.watermark) dropLate(timestamp);
      else if (accumulation.add(state, start, value)) state.setTimer(EVENT_TIME, last, start);
    },
    timer(last, id): void {
      const contents = accumulation.result(state.cell(id)!.value);
      state.delete(id);
      collector.timestamp = last;
      collector.collectReturned(emit(state.key, { start: id as number, end: last + 1 }, contents, collector));
    },
  };
}

function missingTimestamp(): KeyshedError {
  return new KeyshedError(
    'INVALID_TIMESTAMP',
    'The record has no timestamp, and event time needs one. Call assignTimestampsAndWatermarks before it gets here.',
  );
}
