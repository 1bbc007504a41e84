import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { contentsCell, windowName } from '../../state/cell-names.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import { periodStart } from '../../time/window.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import { lateRecords } from '../functions/late-records.js';
import type { Firing } from './firing.js';
import type { WindowSpec } from './spec.js';

/** The cache of names holds this many windows in addition to those that a single record falls into. */
const SPARE_NAMES = 1024;

/** The strings that identify one window's timer and cell. */
interface Names {
  /** The window's last timestamp, at which its timer fires. */
  readonly last: number;
  readonly tag: string;
  readonly cell: string;
}

/**
 * The fast implementation of event-time sliding windows that fire only once. It stores windows as TriggeredWindows
 * does, but builds a window's names once and not for every record, and calls no trigger.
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
  const namesByStart = new Map<number, Names>();
  // Every timestamp from `from` up to, but not including, `to` falls into exactly these windows. The latest comes
  // first.
  let windows: Names[] = [];
  let from = NaN;
  let to = NaN;

  function namesOf(start: number): Names {
    let names = namesByStart.get(start);
    if (names) return names;
    if (namesByStart.size > size / slide + SPARE_NAMES) namesByStart.clear();
    const tag = windowName({ start, end: start + size });
    namesByStart.set(start, (names = { last: start + size - 1, tag, cell: interned(contentsCell(tag)) }));
    return names;
  }

  function selectWindows(timestamp: number): void {
    const latest = periodStart(timestamp, slide, offset);
    let start = latest;
    for (windows = []; start > timestamp - size; start -= slide) windows.push(namesOf(start));
    from = Math.max(latest, start + size);
    to = Math.min(latest + slide, start + slide + size);
  }

  return {
    record(value, timestamp): void {
      if (!(timestamp >= from && timestamp < to)) selectWindows(checkEventTime(timestamp));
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

/**
 * Returns V8's interned copy of a string, as used for property names. Two such strings are compared by address alone.
 */
function interned(text: string): string {
  return Object.keys({ [text]: 0 })[0]!;
}
