import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { contentsCell, SESSIONS_CELL, SESSIONS_TAG, windowName } from '../../state/cell-names.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import type { Aggregation } from '../aggregation/aggregation.js';
import { lateRecords } from '../functions/late-records.js';
import type { Firing } from './firing.js';
import type { WindowSpec } from './spec.js';

interface Session {
  start: number;
  end: number;
  readonly name: string;
  /** The id of the session's contents cell. It is cached here to avoid building the string for every record. */
  cell?: string;
}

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
  const sessionsOfKey = (): Session[] => (state.cell(SESSIONS_CELL)?.value as Session[] | undefined) ?? [];

  /** Merges the session `next` into `session`, which precedes it. */
  function absorb(session: Session, next: Session): void {
    session.end = Math.max(session.end, next.end);
    const moved = state.cell(cellOf(next));
    if (!moved) return;
    state.delete(moved.id);
    aggregation.merge(state, cellOf(session), moved.value);
  }

  return {
    handlesBadRecords: true,
    record(value, timestamp): void {
      const window = spec.assigner.assign(value, checkEventTime(timestamp))[0]!;
      const { start, end } = window;
      const sessions = sessionsOfKey();
      let at = sessions.length;
      while (at > 0 && sessions[at - 1]!.end >= start) at--;
      let session = sessions[at];
      if (session !== undefined && session.start <= end) {
        session.start = Math.min(session.start, start);
        session.end = Math.max(session.end, end);
        while (at + 1 < sessions.length && sessions[at + 1]!.start <= end)
          absorb(session, sessions.splice(at + 1, 1)[0]!);
      } else {
        if (end - 1 <= time.watermark) return late(value, timestamp);
        sessions.splice(at, 0, (session = { start, end, name: windowName(window), cell: undefined }));
        if (at === 0) state.setTimer(EVENT_TIME, end - 1, SESSIONS_TAG);
      }
      state.set(SESSIONS_CELL, sessions);
      aggregation.add(state, cellOf(session), value);
    },
    timer(now): void {
      const sessions = sessionsOfKey();
      const ended = sessions.length > 0 && sessions[0]!.end - 1 <= now ? sessions.shift() : undefined;
      if (sessions.length > 0) state.setTimer(EVENT_TIME, sessions[0]!.end - 1, SESSIONS_TAG);
      if (!ended) return;
      if (sessions.length > 0) state.set(SESSIONS_CELL, sessions);
      else state.delete(SESSIONS_CELL);
      firing.close({ start: ended.start, end: ended.end }, cellOf(ended), aggregation);
    },
  };
}
