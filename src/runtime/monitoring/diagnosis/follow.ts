import { show } from '../../../base/show.js';
import { type Hold, type LeftOutInput, stateAt, type TaskReport, taskName, type Upstream } from '../report.js';
import type { ReadReports } from '../shared-reports.js';
import type { Finding } from './diagnosis-text.js';
import { atOrigin, isLagging, loadOf, QUIET_MILLIS, risesSince, unfedFor } from './verdicts.js';

/** An idle writer of a keyed topic says each second that it is idle. After this many silent milliseconds it is gone. */
const SILENT_WRITER_MILLIS = 10_000;

/** A finding, and the places that led to it, in words. */
export type Trail = Finding & { readonly path: readonly string[] };

/** A task that the search has reached. */
interface Visit {
  readonly report: TaskReport;
  /** The reports of the task's job, and that job's name if it is not the subject's job. */
  readonly reports: readonly TaskReport[];
  readonly job: string | undefined;
  /** The places passed so far, ending with this task. */
  readonly path: readonly string[];
  /** Whether the subject's watermark also depends on inputs that are not on this path. */
  readonly rivals: boolean;
}

/**
 * Follows a task's watermark upstream, across exchanges and into the jobs that write keyed topics, until it finds what
 * holds the watermark back.
 */
export class Search {
  /** The outputs that have been followed. None is followed twice, because jobs may feed each other in a cycle. */
  private readonly seen = new Set<string>();

  constructor(
    private readonly subject: TaskReport,
    private readonly own: readonly TaskReport[],
    private readonly read: ReadReports,
    private readonly now: number,
  ) {}

  run(): Promise<Trail> {
    const { subject: report, own: reports } = this;
    // The stage's other tasks count as rivals, because whatever reads the stage's output waits for all of them.
    const rivals = reports.some(
      (other) => other !== report && other.stage === report.stage && other.time.hold !== null,
    );
    return this.inTask({ report, reports, job: undefined, path: [nameOf(report)], rivals }, report.time.hold);
  }

  private async inTask(visit: Visit, hold: Hold | null): Promise<Trail> {
    const { report, path } = visit;
    const stopped = this.ifNotRunning(visit);
    if (stopped) return stopped;
    if (!hold) return { cause: 'flowing', ...placeOf(visit), what: path.at(-1)!, path };
    const slowest = await this.toSlowest({ ...visit, rivals: visit.rivals || hold.rivals }, hold);
    if (slowest.cause === 'not-running' || this.now - report.time.movedAt < QUIET_MILLIS) return slowest;

    // A watermark goes on without an idle input only while that input shows that it is still idle.
    for (const input of hold.leftOut ?? []) {
      const trail = await this.toSender({ ...visit, rivals: true }, input);
      if (trail.cause === 'not-running' || (trail.cause === 'writer' && isSilent(input, report)))
        return { ...trail, wasIdle: true };
      // The slowest input moves and this watermark does not, so the input that is left out must be holding it.
      if (slowest.cause === 'flowing' && (trail.cause === 'quiet' || trail.cause === 'lagging')) return trail;
    }
    return slowest;
  }

  private async toSlowest(visit: Visit, hold: Hold): Promise<Trail> {
    const { report, rivals } = visit;
    const { now } = this;
    const place = { ...placeOf(visit), what: hold.what, path: [...visit.path, hold.what] };
    if (hold.paused) return { cause: 'paused', ...place };
    if (!hold.idle && (hold.kind === 'exchange' || hold.writer)) {
      if (isLagging(report, hold)) return { cause: 'lagging', ...place, ...loadOf(report, hold) };
      const trail = await this.toSender(visit, hold);
      // A writer without a report may just use another Redis.
      const flows = trail.cause === 'writer' && risesSince(-Infinity, report, now);
      return flows ? { cause: 'flowing', ...place } : trail;
    }
    const verdict = atOrigin(report, hold, rivals, unfedFor(this.own, now), now);
    const starved = verdict.cause === 'quiet' || verdict.cause === 'no-input';
    return (starved && this.stoppedFeeder(visit, hold)) || { ...place, ...verdict };
  }

  /** Goes on to the task that sends to an exchange, or writes a keyed topic. */
  private async toSender(visit: Visit, { id, what, sender, writer }: Upstream): Promise<Trail> {
    const path = [...visit.path, what];
    const reports = writer ? await this.read(writer) : visit.reports;
    const job = writer?.jobName ?? visit.job;
    const [output, subtask] = writer ? [writer.operator, writer.subtask] : [id, sender];
    const outputOf = ({ outputs }: TaskReport): TaskReport['outputs'][number] | undefined =>
      outputs.find((candidate) => candidate.id === output);
    const stage = reports.find(outputOf)?.stage;
    const report = reports.find((task) => task.stage === stage && task.subtask === subtask);
    if (!report && writer) return { cause: 'writer', ...placeOf(visit), what, job, path };
    if (!report) return { cause: 'not-running', task: `subtask ${sender} before ${what}`, job, state: 'unknown', path };

    const next = { report, reports, job, path: [...path, nameOf(report, job)], rivals: visit.rivals };
    const key = JSON.stringify([job, output, subtask]);
    const hold = this.seen.has(key) ? null : outputOf(report)?.hold;
    this.seen.add(key);
    return this.inTask(next, hold ?? null);
  }

  /** For a watermark strategy behind exchanges: a task upstream of it that is not running, if there is one. */
  private stoppedFeeder(visit: Visit, hold: Hold): Trail | undefined {
    const { reports, job } = visit;
    const exchanges = new Set(hold.fedBy);
    for (const exchange of exchanges) {
      for (const report of reports.filter(({ outputs }) => outputs.some(({ id }) => id === exchange))) {
        const stopped = this.ifNotRunning({ ...visit, report, path: [...visit.path, hold.what, nameOf(report, job)] });
        if (stopped) return stopped;
        for (const { id, kind } of report.inputs) if (kind === 'exchange') exchanges.add(id);
      }
    }
    return undefined;
  }

  private ifNotRunning(visit: Visit): Trail | undefined {
    const { report, path } = visit;
    const state = stateAt(report, this.now);
    if (state === 'running' || state === 'ended') return undefined;
    return { cause: 'not-running', ...placeOf(visit), state, report, isSubject: report === this.subject, path };
  }
}

function nameOf(report: TaskReport, job?: string): string {
  return `task ${taskName(report)}${job === undefined ? '' : ` of job ${show(job)}`}`;
}

function placeOf({ report, job }: Visit): Pick<Finding, 'task' | 'job'> {
  return { task: nameOf(report, job), job };
}

function isSilent({ caughtUpAt }: LeftOutInput, reader: TaskReport): boolean {
  return caughtUpAt === null || reader.at - caughtUpAt > SILENT_WRITER_MILLIS;
}
