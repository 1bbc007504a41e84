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

// In report intervals: how often an unchanged report is repeated, how long one is believed, and what makes a stall.
const HEARTBEAT = 5;
const STALE = 15;
const STALL = 15;
export const HISTORY_STEP = 2;
/** The longest that a stop or a question waits for the Store. */
const PATIENCE = 1000;

interface Shared {
  /** Set once the task's earlier report has been looked for. */
  inherited?: boolean;
  writing?: Promise<void>;
}

/**
 * Measures this process's tasks of one generation, and shares their reports through the Store. It runs beside the
 * tasks and none waits for it. Its failures reach only the debug log.
 */
export class Reporter {
  readonly ref: ReportsRef;
  readonly tasks: readonly TaskRef[];
  readonly read: ReadReports;
  /** Undefined until the job's group has said which tasks are this process's. */
  private owned: Map<number, Shared> | undefined;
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
    this.read = impatientReader(job.store, PATIENCE);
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

  /** Of this process's tasks, as they are now. */
  ownReports(): TaskReport[] {
    return Array.from(this.owned?.keys() ?? [], (task) => this.reportOf(task));
  }

  /** Of all tasks that have one. */
  async allReports(): Promise<TaskReport[]> {
    if (!this.closed && this.owned?.size !== this.tasks.length)
      this.others = await this.read(this.ref, this.tasks.length);
    const others = this.others.filter(({ task }) => !this.owned?.has(task));
    return [...this.ownReports(), ...others].sort((a, b) => a.task - b.task);
  }

  /** Call it before leaving the group: after that the job may be reset, and a report would be left behind. */
  async close(share: boolean): Promise<void> {
    clearInterval(this.timer);
    clearTimeout(this.soon);
    const last = Array.from(share ? (this.owned ?? []) : [], async ([task, shared]) => {
      await shared.writing;
      await this.write(task, shared);
    });
    await within(PATIENCE, Promise.allSettled(last));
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

  /** A task's start or failure is news that should not wait for the next interval. */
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
        .catch(this.complain)
        .finally(() => (shared.writing = undefined));
    }
  }

  private async write(task: number, shared: Shared): Promise<void> {
    const { store } = this.job;
    const earlier = shared.inherited ? undefined : await readReport(store, this.ref, task);
    if (this.closed || this.owned?.get(task) !== shared) return;
    shared.inherited = true;
    if (earlier) this.meterOf(task).inherit(earlier);
    if (earlier) this.recentErrors.add(earlier.problems);
    await writeReport(store, this.ref, this.reportOf(task));
  }

  /** Only an input that is behind costs a request, so an idle job asks the brokers nothing. */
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
    new Promise<void>((resolve) => resolve(work())).catch(this.complain);
  }

  private readonly complain = (error: unknown): void => this.logger.debug(`A report failed: ${messageOf(error)}`);
}
