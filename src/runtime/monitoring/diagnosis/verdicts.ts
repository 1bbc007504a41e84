// Judges one input of one task from that task's report.
import { type Hold, lagOf, sum, type TaskReport } from '../report.js';
import type { Finding } from './diagnosis-text.js';

/** An input counts as quiet after this long without a record. */
export const QUIET_MILLIS = 3000;
/**
 * A source counts as lagging if its backlog would take more than LAGGING_SECONDS to read, and an exchange if it has
 * more than LAGGING_MESSAGES unread messages.
 */
const LAGGING_SECONDS = 2;
const LAGGING_MESSAGES = 64;

type Verdict<F = Finding> = F extends Finding ? Omit<F, 'task' | 'job' | 'what'> : never;

/** Judges an input behind which there is no other task to follow: a source, a watermark strategy, or an idle input. */
export function atOrigin(
  report: TaskReport,
  hold: Hold,
  rivals: boolean,
  jobQuietFor: number,
  now: number,
): Exclude<Verdict, { cause: 'not-running' | 'writer' | 'time-unit' }> {
  const quietSince = hold.quietSince ?? report.time.recordAt;
  const quietFor = now - quietSince;
  const byClock = risesSince(quietSince, report, now);
  if (hold.idle) return byClock ? { cause: 'flowing', quietFor } : { cause: 'no-input', quietFor: undefined };
  if (hold.kind === 'bare') return { cause: 'no-watermarks' };
  if (isLagging(report, hold) || report.blocked.rate > 900) return { cause: 'lagging', ...loadOf(report, hold) };
  if (quietFor < QUIET_MILLIS) return { cause: report.time.stalled ? 'timestamps' : 'flowing' };
  if (byClock) return { cause: 'flowing', quietFor };
  if (!rivals) return { cause: 'no-input', quietFor };
  return {
    cause: 'quiet',
    quietFor,
    idleAfter: hold.idleAfter,
    ownSource: hold.kind === 'source',
    allQuiet: jobQuietFor >= QUIET_MILLIS,
  };
}

/**
 * Whether the task's watermark has risen twice since this clock time, and keeps that pace. A single rise proves
 * nothing, because the last record or an input's idleness causes one too.
 */
export function risesSince(since: number, { time: { rises = [] } }: TaskReport, now: number): boolean {
  const [before, last] = rises;
  if (before === undefined || last === undefined) return false;
  return before > since && now - last < Math.max(QUIET_MILLIS, 2 * (last - before));
}

/** Milliseconds since any of these tasks last got a record. */
export function unfedFor(reports: readonly TaskReport[], now: number): number {
  return now - Math.max(...reports.map(({ time }) => time.recordAt));
}

/** A busy input is slightly behind most of the time, so only a sizeable backlog counts as lagging. */
export function isLagging(report: TaskReport, hold: Hold): boolean {
  const { lag } = loadOf(report, hold);
  if (!hold.behind) return false;
  if (hold.kind === 'exchange') return (lag ?? 0) > LAGGING_MESSAGES;
  return lag === null || lag > LAGGING_SECONDS * sum(report.inputs, ({ rate }) => rate);
}

export function loadOf(
  { inputs, blocked }: TaskReport,
  { kind, id }: Hold,
): Omit<Verdict & { cause: 'lagging' }, 'cause'> {
  const backpressured = blocked.rate > 500;
  if (kind !== 'exchange') return { lag: lagOf(inputs), unit: 'record', backpressured };
  return { lag: inputs.find((input) => input.id === id)?.lag ?? null, unit: 'message', backpressured };
}
