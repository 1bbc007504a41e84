import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { contentsCell, windowName } from '../../state/cell-names.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import { periodStart } from '../../time/window.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import { lateRecords } from '../functions/late-records.js';
import type { Firing } from './firing.js';
import type { WindowSpec } from './spec.js';

/** The names of so many windows are kept, beyond those that one record falls into. */
const SPARE_NAMES = 1024;

interface Names {
  readonly last: number;
  readonly tag: string;
  readonly cell: string;
}

/**
 * Sliding windows that fire once. They are stored as TriggeredWindows stores them, but a window's names are made once
 * and not for each record, and no trigger is called.
 */
export function slidingWindowOperator<T, Contents, R>(
  context: OperatorContext<R>,
  spec: WindowSpec<T>,
  aggregation: Aggregation<T, Contents>,
  firing: Firing<Contents, R>,
): Operator<T> {
  const { state, time, values } = context;
  const { size, slide, offset } = spec.assigner.slides!;
  const late = lateRecords(context, spec.lateTag);
  const known = new Map<number, Names>();
  // All times from `from` up to `to` fall into these windows.
  let windows: Names[] = [];
  let from = NaN;
  let to = NaN;

  function namesOf(start: number): Names {
    let names = known.get(start);
    if (names) return names;
    if (known.size > size / slide + SPARE_NAMES) known.clear();
    const tag = windowName({ start, end: start + size });
    known.set(start, (names = { last: start + size - 1, tag, cell: interned(contentsCell(tag)) }));
    return names;
  }

  function moveTo(timestamp: number): void {
    const latest = periodStart(timestamp, slide, offset);
    let start = latest;
    for (windows = []; start > timestamp - size; start -= slide) windows.push(namesOf(start));
    from = Math.max(latest, start + size);
    to = Math.min(latest + slide, start + slide + size);
  }

  return {
    record(value, timestamp): void {
      if (!(timestamp >= from && timestamp < to)) moveTo(checkEventTime(timestamp));
      let taken = 0;
      for (; taken < windows.length && windows[taken]!.last > time.watermark; taken++) {
        const { last, tag, cell } = windows[taken]!;
        if (aggregation.add(state, cell, windows.length > 1 ? values.copy(value) : value))
          state.setTimer(EVENT_TIME, last, tag);
      }
      if (taken === 0 && timestamp <= time.watermark) late(value, timestamp);
    },
    timer(last): void {
      const window = { start: last + 1 - size, end: last + 1 };
      firing.close(window, namesOf(window.start).cell, aggregation);
    },
  };
}

/** V8 tells two names of fields apart by their addresses alone. */
function interned(text: string): string {
  return Object.keys({ [text]: 0 })[0]!;
}
