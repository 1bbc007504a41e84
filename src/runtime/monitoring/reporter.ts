import { messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { within } from '../../base/within.js';
import { type TaskRef, tasksOf } from '../../plan/manifest.js';
import { generationTag } from '../context/generation.js';
import type { RunningJob } from '../context/job-context.js';
import { StallLog } from './diagnosis/stall-log.js';
import { lagMeter } from './lag.js';
import { type RecentErrors, THIS_WORKER } from './recent-errors.js';
import { type TaskReport, taskName } from './report.js';
import { impatientReader, type ReadReports, readReport, type ReportsRef, writeReport } from './shared-reports.js';
import { TaskMeter } from './task-meter.js';

// These four are counted in report intervals. An unchanged report is repeated every HEARTBEAT intervals, and a report
// is trusted for STALE intervals. A watermark has stalled once records have come for STALL intervals without moving it.
// A history has one sample for each HISTORY_STEP intervals.
const HEARTBEAT = 5;
const STALE = 15;
const STALL = 15;
export const HISTORY_STEP = 2;
/** The longest time, in milliseconds, that reading reports or writing the last ones waits for the Store. */
const STORE_WAIT_MILLIS = 1000;

/** How far the sharing of one task's report has come. */
interface Sharing {
  /** True once the report of the task's previous owner has been looked for. */
  inherited?: boolean;
  writing?: Promise<void>;
}

/**
 * Measures the tasks of one generation in this process, and shares their reports with other workers through the Store.
 * No task ever waits for it, and its failures go only to the debug log.
 */
export class Reporter {
  readonly ref: ReportsRef;
  readonly tasks: readonly TaskRef[];
  readonly read: ReadReports;
  /** The tasks that this process owns. Undefined until the job's group has assigned them. */
  private owned: Map<number, Sharing> | undefined;
  private workers = 0;
  private ticks = 0;
  private readonly meters = new Map<number, TaskMeter>();
  private readonly stalls: StallLog;
  private readonly timer: NodeJS.Timeout;
  private soon: NodeJS.Timeout | undefined;
  private measuring = false;
  private closed = false;
  private others: readonly TaskReport[] = [];

  constructor(
    readonly job: RunningJob,
    private readonly recentErrors: RecentErrors,
    private readonly logger: Logger,
  ) {
    const { reportInterval } = job.tuning;
    this.ref = { jobId: job.names.job, generation: generationTag(job.generation) };
    this.tasks = tasksOf(job.generation.manifest);
    this.read = impatientReader(job.store, STORE_WAIT_MILLIS);
    this.stalls = new StallLog(this, logger);
    this.timer = setInterval(() => this.attempt(() => this.tick()), reportInterval).unref();
  }

  get isAssigned(): boolean {
    return this.owned !== undefined;
  }

  assign(tasks: readonly number[], workers: number): void {
    for (const task of this.owned?.keys() ?? []) if (!tasks.includes(task)) this.meterOf(task).release();
    this.owned = new Map(tasks.map((task) => [task, this.owned?.get(task) ?? {}]));
    this.workers = workers;
    this.shareSoon();
  }

  meterOf(task: number): TaskMeter {
    if (!this.meters.has(task))
      this.meters.set(task, new TaskMeter(STALL * this.job.tuning.reportInterval, () => this.shareSoon()));
    return this.meters.get(task)!;
  }

  loggerOf(task: number): Logger {
    return this.recentErrors.listenTo(this.logger, this.nameOf(task));
  }

  failed(task: number, error: unknown): void {
    this.recentErrors.note('error', messageOf(error), this.nameOf(task));
    this.meterOf(task).enter('failed');
  }

  /** Up-to-date reports of the tasks in this process. */
  ownReports(): TaskReport[] {
    return Array.from(this.owned?.keys() ?? [], (task) => this.reportOf(task));
  }

  /** The reports of all the job's tasks that have one. Those of other workers are read from the Store. */
  async allReports(): Promise<TaskReport[]> {
    if (!this.closed && this.owned?.size !== this.tasks.length)
      this.others = await this.read(this.ref, this.tasks.length);
    const others = this.others.filter(({ task }) => !this.owned?.has(task));
    return [...this.ownReports(), ...others].sort((a, b) => a.task - b.task);
  }

  /**
   * Stops reporting, after writing the last reports if `share` is true. Call it before leaving the group. After that
   * the job may be reset, and a late report would stay in the Store for ever.
   */
  async close(share: boolean): Promise<void> {
    clearInterval(this.timer);
    clearTimeout(this.soon);
    const last = Array.from(share ? (this.owned ?? []) : [], async ([task, shared]) => {
      await shared.writing;
      await this.write(task, shared);
    });
    await within(STORE_WAIT_MILLIS, Promise.allSettled(last));
    this.closed = true;
  }

  private tick(): void {
    const step = HISTORY_STEP * this.job.tuning.reportInterval;
    const tasks = [...(this.owned?.keys() ?? [])];
    const busy = tasks.filter((task) => this.meterOf(task).sample(step));
    this.share(++this.ticks % HEARTBEAT === 0 ? tasks : busy);
    if (busy.length === 0) return;
    this.attempt(() => this.measureLag());
    if (this.ticks % HEARTBEAT === 0) this.attempt(() => this.stalls.check(busy.map((task) => this.reportOf(task))));
  }

  /** Shares the reports without waiting for the next interval, as when a task has started or failed. */
  private shareSoon(): void {
    if (this.closed) return;
    this.soon ??= setTimeout(() => {
      this.soon = undefined;
      this.share(this.owned?.keys() ?? []);
    }, 20).unref();
  }

  private share(tasks: Iterable<number>): void {
    for (const task of tasks) {
      const shared = this.owned!.get(task)!;
      shared.writing ??= this.write(task, shared)
        .catch(this.logFailure)
        .finally(() => (shared.writing = undefined));
    }
  }

  private async write(task: number, shared: Sharing): Promise<void> {
    const { store } = this.job;
    const earlier = shared.inherited ? undefined : await readReport(store, this.ref, task);
    if (this.closed || this.owned?.get(task) !== shared) return;
    shared.inherited = true;
    if (earlier) this.meterOf(task).inherit(earlier);
    if (earlier) this.recentErrors.add(earlier.problems);
    await writeReport(store, this.ref, this.reportOf(task));
  }

  /** Only an input that is behind needs a request, so an idle job sends the brokers none. */
  private async measureLag(): Promise<void> {
    if (this.measuring) return;
    this.measuring = true;
    const lagOf = lagMeter(this.job.log);
    const measured = [...this.meters.values()].flatMap(({ openInputs, lags }) =>
      openInputs.map(async ({ id, behind, reader }) => {
        if (behind && reader.positions) lags.set(id, await lagOf(reader.positions()));
      }),
    );
    await Promise.all(measured).finally(() => (this.measuring = false));
  }

  private reportOf(task: number): TaskReport {
    const { stage, subtask } = this.tasks[task]!;
    const at = Date.now();
    const speaksForWorker = task === this.owned?.keys().next().value;
    return {
      generation: this.ref.generation,
      task,
      tasks: this.tasks.length,
      stage: stage.id,
      subtask,
      worker: THIS_WORKER,
      workers: this.workers,
      at,
      staleAt: at + STALE * this.job.tuning.reportInterval,
      ...this.meterOf(task).read(),
      problems: [...this.recentErrors.of(this.nameOf(task)), ...(speaksForWorker ? this.recentErrors.of(null) : [])],
    };
  }

  private nameOf(task: number): string {
    const { stage, subtask } = this.tasks[task]!;
    return taskName({ stage: stage.id, subtask });
  }

  private attempt(work: () => Promise<void> | void): void {
    new Promise<void>((resolve) => resolve(work())).catch(this.logFailure);
  }

  private readonly logFailure = (error: unknown): void => this.logger.debug(`A report failed: ${messageOf(error)}`);
}
