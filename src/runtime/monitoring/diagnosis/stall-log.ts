import type { Logger } from '../../../base/logger.js';
import { show } from '../../../base/show.js';
import { type TaskReport, taskName } from '../report.js';
import type { ReadReports } from '../shared-reports.js';
import { diagnose } from './diagnose.js';

/** A new stall with the same cause and origin is logged only after this many milliseconds. */
const REPEAT_AFTER = 10 * 60_000;

/** Nothing is wrong in the first two cases. A wrong unit has its own warning, from the task that reads the records. */
const UNLOGGED = ['flowing', 'paused', 'time-unit'];

/** Gives the reports of all the job's tasks, and reads those of other jobs. */
interface ReportSource {
  readonly job: { readonly jobName: string };
  readonly read: ReadReports;
  allReports(): Promise<TaskReport[]>;
}

/** Logs the Diagnosis of a stalled watermark, once for each stall. Only the worker that runs the task logs it. */
export class StallLog {
  private readonly logged = new Map<string, { readonly movedAt: number; readonly at: number }>();

  constructor(
    private readonly reporter: ReportSource,
    private readonly logger: Logger,
  ) {}

  async check(own: readonly TaskReport[]): Promise<void> {
    const now = Date.now();
    if (!own.some(({ time }) => time.stalled)) return;
    const { reporter } = this;
    for (const diagnosis of await diagnose(await reporter.allReports(), reporter.read, now)) {
      const { task, stalled, cause, path, movedAt, summary, reason, remedy } = diagnosis;
      if (!stalled || UNLOGGED.includes(cause) || !own.some((report) => taskName(report) === task)) continue;
      const key = `${cause} ${path.at(-1)}`;
      const before = this.logged.get(key);
      if (before && (before.movedAt === movedAt || now - before.at < REPEAT_AFTER)) continue;
      this.logged.set(key, { movedAt, at: now });
      this.logger.warn(`Job ${show(reporter.job.jobName)}: ${summary} ${reason} ${remedy}`);
    }
  }
}
