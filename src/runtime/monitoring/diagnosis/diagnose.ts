import { wrongUnitOf } from '../../../time/time-unit.js';
import { isActive, stateAt, type TaskReport, taskName } from '../report.js';
import type { ReadReports } from '../shared-reports.js';
import { explain, summarize } from './diagnosis-text.js';
import type { Diagnosis } from './diagnosis.js';
import { Search, type Trail } from './follow.js';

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
    const finding = withUnit(await new Search(subject, reports, read, now).run(), subject, reports);
    const { path } = finding;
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

/** Puts timestamps in the wrong unit before the other causes in a running job, because their remedies would not help. */
function withUnit(trail: Trail, { time: { hold, waiting } }: TaskReport, reports: readonly TaskReport[]): Trail {
  const { cause, task, job, path } = trail;
  if (cause === 'not-running' || cause === 'writer' || cause === 'no-watermarks') return trail;
  const others = [waiting?.until, ...reports.map(({ time }) => time.hold?.watermark)];
  const times = hold!.watermark === null ? others : [hold!.watermark];
  const [unit] = times.flatMap((time) => wrongUnitOf(time ?? NaN) ?? []);
  return unit ? { cause: 'time-unit', unit, task, job, path } : trail;
}
