import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { contentsCell, SESSIONS_TAG, windowName } from '../../state/cell-names.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import { lateRecords } from '../functions/late-records.js';
import type { Firing } from './firing.js';
import { type Session, Sessions } from './sessions.js';
import type { WindowSpec } from './spec.js';

const cellOf = (session: Session): string => (session.cell ??= contentsCell(session.name));

/**
 * The fast implementation of event-time session windows that fire only once. It stores sessions as TriggeredWindows
 * does, but sets timers differently. A session's timer is not moved when the session grows. Instead, each key always
 * has a timer at or before the end of its earliest session, and that timer sets the next one when it fires.
 */
export function sessionWindowOperator<T, Contents, R>(
  context: OperatorContext<R>,
  spec: WindowSpec<T>,
  aggregation: Aggregation<T, Contents>,
  firing: Firing<Contents, R>,
): Operator<T> {
  const { state, time } = context;
  const late = lateRecords(context, spec.lateTag);
  const sessions = new Sessions(state, (id, stored) => aggregation.merge(state, id, stored));

  return {
    handlesBadRecords: true,
    record(value, timestamp): void {
      const window = spec.assigner.assign(value, checkEventTime(timestamp))[0]!;
      const { start, end } = window;
      let session = sessions.firstReaching(start);
      if (session !== undefined && session.start <= end) {
        // Most records belong to the key's last session, and then there is nothing to merge it with.
        if (end > session.end && !sessions.isLast(session))
          session = sessions.touching(window).reduce((merged, later) => sessions.merge(merged, later));
        sessions.widen(session, window);
      } else {
        if (end - 1 <= time.watermark) return late(value, timestamp);
        sessions.add((session = { start, end, name: windowName(window), cell: undefined }));
        if (sessions.firstReaching(-Infinity) === session) state.setTimer(EVENT_TIME, end - 1, SESSIONS_TAG);
      }
      aggregation.add(state, cellOf(session), value);
    },
    timer(now): void {
      const first = sessions.firstReaching(-Infinity);
      if (!first) return;
      if (first.end - 1 > now) return state.setTimer(EVENT_TIME, first.end - 1, SESSIONS_TAG);
      sessions.gather(first.name);
      sessions.remove(first);
      const next = sessions.firstReaching(-Infinity);
      if (next) state.setTimer(EVENT_TIME, next.end - 1, SESSIONS_TAG);
      firing.close({ start: first.start, end: first.end }, cellOf(first), aggregation);
    },
  };
}
