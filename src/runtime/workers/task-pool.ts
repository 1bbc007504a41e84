import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { deadlineSignal } from '../../base/deadline.js';
import { KeyshedError } from '../../base/errors.js';
import { FirstFailure } from '../../base/first-failure.js';
import { show } from '../../base/show.js';
import { Wakeup } from '../../base/wakeup.js';
import { isAbort } from '../context/error-location.js';
import type { RunningJob } from '../context/job-context.js';
import { AlignmentBoard } from '../event-time/alignment-board.js';
import { CatchUpRequests } from '../event-time/catch-up-requests.js';
import { Backpressure } from '../exchange/backpressure.js';
import { GenerationStorage } from '../generations/storage.js';
import type { Reporter } from '../monitoring/reporter.js';
import { LocalControl } from '../task/local-control.js';
import { supervise } from '../task/supervisor.js';
import type { TaskSetup, TaskOwnership } from '../task/task-setup.js';
import type { TaskResult } from '../task/task.js';

/**
 * Milliseconds that tasks get for their last commit when the worker stops. A task that is still waiting for a server
 * after that is abandoned.
 */
const STOP_TIMEOUT = 10_000;

/** Runs the tasks that this process owns. It starts the tasks that the process gains, and stops those that it loses. */
export class TaskPool {
  /** Wakes `runUntil` when something has happened that may end it, such as a task stopping. */
  readonly news = new Wakeup();
  /** The result of each task's last run, by task number. */
  readonly results = new Map<number, TaskResult>();
  private readonly running = new Map<number, AbortController>();
  private readonly control: LocalControl;
  private readonly backpressure: Backpressure;
  private readonly alignment: AlignmentBoard;
  private readonly catchUpRequests: CatchUpRequests;
  /** Identifies this pool in the takeover entries of the journals. */
  private readonly owner = randomUUID();
  private readonly addresses;
  private owned: readonly number[] = [];
  private readonly failure = new FirstFailure();
  private restarting = false;
  private closed = false;

  constructor(
    private readonly job: RunningJob,
    private readonly reporter: Reporter | undefined,
    private readonly ownership: TaskOwnership,
  ) {
    this.addresses = job.plan.stages.flatMap((stage) =>
      Array.from({ length: stage.parallelism }, (_, subtask) => ({ stage, subtask })),
    );
    this.backpressure = new Backpressure(job, () => this.control.wakeAll());
    this.catchUpRequests = new CatchUpRequests(job, this);
    this.alignment = new AlignmentBoard(job, this);
    this.control = new LocalControl(job.log, this.addresses.length, () => this.restart());
  }

  /** The number of tasks in the whole job. */
  get size(): number {
    return this.addresses.length;
  }

  /** Whether some of the job's tasks belong to other workers. A worker that is stopping shares nothing any more. */
  get sharesJob(): boolean {
    return this.owned.length > 0 && this.owned.length < this.size;
  }

  /** Whether every task that this process owns has read its input to the end. */
  get done(): boolean {
    return this.running.size === 0 && this.owned.every((task) => this.results.get(task)?.ended);
  }

  /** Sets which tasks this process owns, and starts and stops tasks to match. */
  own(tasks: readonly number[]): void {
    this.owned = tasks;
    for (const [task, stopping] of this.running) if (!tasks.includes(task)) stopping.abort();
    if (this.failure.isSet || this.restarting || this.closed) return;
    for (const task of tasks) if (!this.running.has(task) && !this.results.get(task)?.ended) this.start(task);
  }

  nameOf(task: number): string {
    const { stage, subtask } = this.addresses[task]!;
    return `${stage.id}[${subtask}]`;
  }

  wakeAll(): void {
    this.control.wakeAll();
  }

  fail(error: unknown): void {
    this.failure.set(error);
    this.news.wake();
  }

  /**
   * Waits until `isOver` returns true, a task fails, or the job's signal is aborted. It then stops all tasks, waits for
   * their last commits, and throws the failure if there was one.
   */
  async runUntil(isOver: () => boolean): Promise<void> {
    const { signal, jobName } = this.job;
    signal.addEventListener('abort', this.news.wake);
    while (!signal.aborted && !this.failure.isSet && !isOver()) await this.news.sleep(1000);
    signal.removeEventListener('abort', this.news.wake);

    this.own([]);
    this.closed = true;
    const timeUp = deadlineSignal(STOP_TIMEOUT);
    timeUp.addEventListener('abort', this.news.wake);
    while (this.running.size > 0 && !timeUp.aborted) await this.news.sleep(STOP_TIMEOUT);
    timeUp.removeEventListener('abort', this.news.wake);
    this.control.close();
    this.failure.throwIfSet();
    if (this.running.size === 0) return;
    throw new KeyshedError(
      'STOP_TIMED_OUT',
      `Job ${show(jobName)} could not commit within ${STOP_TIMEOUT / 1000} s of being stopped. It will go on from its last checkpoint.`,
    );
  }

  /** Stops all tasks, and starts them again from their checkpoints once all have stopped. */
  private restart(): void {
    this.restarting = true;
    for (const stopping of this.running.values()) stopping.abort();
  }

  private start(task: number): void {
    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    this.running.set(task, stopping);
    this.alignment.claim(task);
    const { control, backpressure, ownership, reporter } = this;
    const meter = reporter?.meterOf(task);
    meter?.enter('restoring');
    const job: TaskSetup = {
      ...this.job,
      logger: reporter?.loggerOf(task) ?? this.job.logger,
      meter,
      signal: stopping.signal,
      control,
      backpressure,
      alignment: this.alignment,
      catchUpRequests: this.catchUpRequests,
      ownership,
      cacheShare: () => this.cacheShare(),
    };
    const home = new GenerationStorage(job, job.generation).home(task, this.owner);
    void supervise(job, { ...this.addresses[task]!, task }, home)
      .then(
        (result) => {
          this.results.set(task, result);
          meter?.enter(result.ended ? 'ended' : 'stopped');
        },
        (error: unknown) => {
          if (isAbort(error)) return meter?.enter('stopped');
          reporter?.failed(task, error);
          this.fail(error);
        },
      )
      .finally(() => {
        stopping.abort();
        this.running.delete(task);
        this.alignment.release(task);
        this.restarting &&= this.running.size > 0;
        this.own(this.owned);
        this.news.wake();
      });
  }

  /** The cache bytes that each keyed operator gets. The budget is split evenly over those of all running tasks. */
  private cacheShare(): number {
    const keyedSteps = (task: number): number =>
      this.addresses[task]!.stage.steps.filter(({ node }) => node.keyed).length;
    return (
      this.job.tuning.cacheBytes /
      Math.max(
        1,
        [...this.running.keys()].reduce((sum, task) => sum + keyedSteps(task), 0),
      )
    );
  }
}
