import { show } from '../../../base/show.js';
import { type Hold, isActive, lagOf, stateAt, sum, type TaskReport, taskName } from '../report.js';
import type { ReadReports } from '../shared-reports.js';
import { explain, type Finding, summarize } from './diagnosis-text.js';
import type { Diagnosis } from './diagnosis.js';

/** An input counts as quiet after this long without a record. */
const QUIET_MILLIS = 3000;
/**
 * A source counts as lagging if its backlog would take more than LAGGING_SECONDS to read, and an exchange if it has
 * more than LAGGING_MESSAGES unread messages.
 */
const LAGGING_SECONDS = 2;
const LAGGING_MESSAGES = 64;
/** The longest path that is followed upstream. A limit is needed because jobs may feed each other in a cycle. */
const MOST_STEPS = 64;

/**
 * Explains what holds back the watermark of each stage that has a timer waiting for it, or that is a last stage of the
 * job. Stages that are held back by the same thing share one Diagnosis.
 */
export async function diagnose(reports: readonly TaskReport[], read: ReadReports, now: number): Promise<Diagnosis[]> {
  const matters = ({ time, outputs }: TaskReport): boolean =>
    time.hold !== null && (time.waiting !== null || !outputs.some(({ kind }) => kind === 'exchange'));
  const ranked = reports.filter(matters).sort(byUrgency);
  const subjects = ranked.filter((report) => report === ranked.find(({ stage }) => stage === report.stage));
  const found = new Map<string, Diagnosis>();
  for (const subject of subjects) {
    const { hold, waiting, movedAt } = subject.time;
    const path = [`task ${taskName(subject)}`];
    const finding = await follow(subject, reports, { read, now, path });
    // If nothing waits for the watermark, neither a missing watermark nor a stopped task is worth a diagnosis.
    if (!waiting && (finding.cause === 'no-watermarks' || !isActive(stateAt(subject, now)))) continue;
    const stalled = subject.time.stalled && isActive(stateAt(subject, now));
    const key = `${finding.cause} ${path.at(-1)}`;
    if (found.has(key)) continue;
    found.set(key, {
      stage: subject.stage,
      task: taskName(subject),
      watermark: hold!.watermark,
      movedAt,
      stalled,
      cause: finding.cause,
      path,
      summary: summarize(subject, stalled, now),
      ...explain(finding),
    });
  }
  return [...found.values()];
}

function byUrgency({ time: a, task: first }: TaskReport, { time: b, task: second }: TaskReport): number {
  const timeOf = ({ hold }: typeof a): number => hold!.watermark ?? -Number.MAX_VALUE;
  return (
    Number(b.stalled) - Number(a.stalled) ||
    Number(b.waiting !== null) - Number(a.waiting !== null) ||
    timeOf(a) - timeOf(b) ||
    first - second
  );
}

interface Search {
  readonly read: ReadReports;
  readonly now: number;
  /** The places that the search has passed, in words. The search appends to it. */
  readonly path: string[];
}

/**
 * Follows the slowest input upstream, across exchanges and into the jobs that write keyed topics, until it finds what
 * holds the watermark back.
 */
async function follow(subject: TaskReport, own: readonly TaskReport[], { read, now, path }: Search): Promise<Finding> {
  let [report, reports, hold] = [subject, own, subject.time.hold];
  /** The name of the job that the search is in, once it has left the subject's job. */
  let job: string | undefined;
  // The stage's other tasks count as rivals, because whatever reads the stage's output waits for all of them.
  let rivals = own.some((other) => other !== subject && other.stage === subject.stage && other.time.hold !== null);
  const nameOf = (task: TaskReport): string =>
    `task ${taskName(task)}${job === undefined ? '' : ` of job ${show(job)}`}`;

  for (;;) {
    const state = stateAt(report, now);
    const place = { task: nameOf(report), job };
    if (state !== 'running' && state !== 'ended')
      return { cause: 'not-running', ...place, state, report, isSubject: report === subject };
    if (!hold || path.length > MOST_STEPS) return { cause: 'flowing', ...place, what: place.task };
    const { id, what, sender, writer, kind } = hold;
    path.push(what);
    rivals ||= hold.rivals;
    if (hold.idle) return { cause: 'no-input', ...place, what, quietFor: undefined };
    if (kind !== 'exchange' && !writer)
      return { ...place, what, ...atOrigin(report, hold, rivals, unfedFor(own, now), now) };

    if (writer) reports = await read(writer);
    const outputOf = (task: TaskReport): TaskReport['outputs'][number] | undefined =>
      task.outputs.find((output) => output.id === (writer?.operator ?? id));
    const stage = reports.find(outputOf)?.stage;
    const next = reports.find((task) => task.stage === stage && task.subtask === (writer?.subtask ?? sender));
    if (isLagging(report, hold)) return { cause: 'lagging', ...place, what, ...loadOf(report, hold) };
    if (!next && writer) return { cause: 'writer', ...place, what, job: writer.jobName };
    if (!next) return { cause: 'not-running', task: `subtask ${sender} before ${what}`, job, state: 'unknown' };
    job = writer?.jobName ?? job;
    [report, hold] = [next, outputOf(next)?.hold ?? null];
    path.push(nameOf(report));
  }
}

type Verdict<F = Finding> = F extends Finding ? Omit<F, 'task' | 'job' | 'what'> : never;

function atOrigin(
  report: TaskReport,
  hold: Hold,
  rivals: boolean,
  jobQuietFor: number,
  now: number,
): Exclude<Verdict, { cause: 'not-running' | 'writer' }> {
  const quietFor = now - (hold.quietSince ?? report.time.recordAt);
  if (hold.kind === 'bare') return { cause: 'no-watermarks' };
  if (isLagging(report, hold) || report.blocked.rate > 900) return { cause: 'lagging', ...loadOf(report, hold) };
  if (quietFor < QUIET_MILLIS) return { cause: report.time.stalled ? 'timestamps' : 'flowing' };
  if (!rivals) return { cause: 'no-input', quietFor };
  return {
    cause: 'quiet',
    quietFor,
    idleAfter: hold.idleAfter,
    ownSource: hold.kind === 'source',
    allQuiet: jobQuietFor >= QUIET_MILLIS,
  };
}

/** Milliseconds since any of these tasks last got a record. */
function unfedFor(reports: readonly TaskReport[], now: number): number {
  return now - Math.max(...reports.map(({ time }) => time.recordAt));
}

/** A busy input is slightly behind most of the time, so only a sizeable backlog counts as lagging. */
function isLagging(report: TaskReport, hold: Hold): boolean {
  const { lag } = loadOf(report, hold);
  if (!hold.behind) return false;
  if (hold.kind === 'exchange') return (lag ?? 0) > LAGGING_MESSAGES;
  return lag === null || lag > LAGGING_SECONDS * sum(report.inputs, ({ rate }) => rate);
}

function loadOf({ inputs, blocked }: TaskReport, { kind, id }: Hold): Omit<Verdict & { cause: 'lagging' }, 'cause'> {
  const backpressured = blocked.rate > 500;
  if (kind !== 'exchange') return { lag: lagOf(inputs), unit: 'record', backpressured };
  return { lag: inputs.find((input) => input.id === id)?.lag ?? null, unit: 'message', backpressured };
}
