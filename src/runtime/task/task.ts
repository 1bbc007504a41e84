import { setImmediate as yieldToIo } from 'node:timers/promises';
import type { Counters } from '../../base/counters.js';
import { FirstFailure } from '../../base/first-failure.js';
import { Wakeup } from '../../base/wakeup.js';
import type { Appender, Position, SealedTransaction } from '../../contracts/log.js';
import type { Stage } from '../../plan/plan.js';
import type { Checkpoints } from '../checkpoints/checkpoints.js';
import { generationTag } from '../context/generation.js';
import { encodeJobRecord } from '../generations/job-log.js';
import { Dataflow } from './dataflow.js';
import { Housekeeping } from './housekeeping.js';
import { pollNext } from './inputs.js';
import type { ControlledTask } from './local-control.js';
import type { TaskSetup } from './task-setup.js';
import { nextTurn } from './turns.js';

/**
 * Under backlog, checkpoints are this many times further apart. Nobody is waiting for the very next result then, and a
 * key that changes often is written fewer times.
 */
const BACKLOG_FACTOR = 10;
/** BACKLOG_FACTOR does not stretch the checkpoint interval beyond this many milliseconds. */
const LONGEST_BACKLOG_INTERVAL = 10_000;
/**
 * A changed entry cannot be evicted before it is checkpointed. So a checkpoint is taken early when changed entries fill
 * this fraction of a cache, provided that there are at least LEAST_CROWDED_ENTRIES of them.
 */
const CROWDED_SHARE = 0.25;
const LEAST_CROWDED_ENTRIES = 1000;
/** A task with no input still wakes this often, in milliseconds, so that it notices when an input has become idle. */
const IDLE_TICK_MILLIS = 200;

/**
 * Milliseconds until the next tick. All tasks tick at the same moments, so an idle process wakes once for all of them.
 * The extra millisecond allows for a timeout that fires early.
 */
const untilTick = (): number => IDLE_TICK_MILLIS - (Date.now() % IDLE_TICK_MILLIS) + 1;

export interface TaskResult extends Counters {
  /** True if the task read all its input to the end, and false if it stopped because it was asked to. */
  readonly ended: boolean;
}

/** Identifies one task of a job. */
export interface TaskAddress {
  readonly stage: Stage;
  /** The task's index among the parallel tasks of its stage, from 0. */
  readonly subtask: number;
  /** The task's index among all tasks of the job, from 0. */
  readonly task: number;
}

/**
 * Runs one subtask of a stage, starting from its last checkpoint. It processes one batch at a time, and goes on
 * processing while its latest checkpoint is being committed.
 */
export class Task implements ControlledTask {
  private readonly wakeup = new Wakeup();
  readonly wake = this.wakeup.wake;
  private readonly flow: Dataflow;
  private readonly housekeeping: Housekeeping;
  /** Where the task announces its end to the other workers. Undefined once it has, or if it has nothing to announce. */
  private jobLog: Appender | undefined;
  /** The commit that is under way, if any. It never rejects: its error goes to `failure`. */
  private committing: Promise<void> | undefined;
  private readonly failure = new FirstFailure();
  private lastCheckpoint = -Infinity;
  private sleeping = false;

  constructor(
    private readonly job: TaskSetup,
    private readonly address: TaskAddress,
    label: string,
    private readonly checkpoints: Checkpoints,
  ) {
    const { stage, subtask } = address;
    const { jobName, log, logger, signal, clock, values, parameters, control, schemaRegistry } = job;
    const context = {
      jobName,
      jobId: job.names.job,
      generation: generationTag(job.generation),
      log,
      logger,
      signal,
      clock,
      values,
      parameters,
      control,
      schemaRegistry,
      subtask,
      parallelism: stage.parallelism,
      wake: this.wake,
    };
    this.flow = new Dataflow(job, stage, context, checkpoints);
    this.housekeeping = new Housekeeping(job, label);
  }

  get restingAt(): number | undefined {
    const { flow } = this;
    const resting = this.sleeping && !this.wakeup.pending && !this.committing && !flow.changed && !flow.busy;
    return resting && !flow.catchUp.busy ? this.checkpoints.sealed : undefined;
  }

  private get backpressured(): boolean {
    const { flow } = this;
    if (flow.full) return !flow.firing;
    return this.job.backpressure.paused && flow.inputs.some(({ kind, ended }) => kind === 'source' && !ended);
  }

  exchangePositions(): Position[] {
    return this.flow.inputs.flatMap(({ reader, kind, ended }) =>
      kind !== 'source' && !ended ? reader.positions!() : [],
    );
  }

  async run(): Promise<TaskResult> {
    const { flow } = this;
    this.job.signal.addEventListener('abort', this.wake);
    try {
      const { jobLog } = this.job.ownership;
      if (jobLog && !this.checkpoints.restored?.ended) this.jobLog = await this.checkpoints.writer.appender(jobLog);
      await flow.open(this.address.task);
      await flow.finishBatch();
      // The first checkpoint comes before any record. It fixes the positions at which the inputs start, and announces
      // this task as a writer to the readers of its keyed topics.
      await this.startCheckpoint();
      await flow.gauge?.findTimers();
      this.job.meter?.attach(flow.gauge!);
      await this.process().finally(() => this.job.meter?.detach());
      if (flow.ended) for (const source of flow.aligned) source.end();
      await this.awaitCommit();
      if (flow.changed) await this.startCheckpoint();
      await this.awaitCommit();
      await this.housekeeping.finish();
    } catch (error) {
      await flow.close().catch(() => {}); // The first error is the one that explains the stop.
      throw error;
    } finally {
      this.job.signal.removeEventListener('abort', this.wake);
      await this.checkpoints.writer.close();
    }
    await flow.close();
    return { ...flow.counters, ended: flow.ended };
  }

  /** The main loop. Each turn reads at most one batch, takes a checkpoint if one is due, and then yields or sleeps. */
  private async process(): Promise<void> {
    const { flow, checkpoints } = this;
    const { meter } = this.job;
    for (let turn = 1; !flow.ended && !this.job.signal.aborted; turn++) {
      this.failure.throwIfSet();
      meter?.setBlocked(false);
      const wasFull = flow.full;
      for (const source of flow.aligned) source.update(this.job.backpressure.paused);
      const progressed = !wasFull && this.poll(turn);
      flow.changed ||= progressed;
      await flow.finishBatch();
      if (flow.catchUp.update()) await flow.finishBatch();
      if (flow.ended) return;

      const backlog = this.hasBacklog(progressed);
      const untilCheckpoint = await this.checkpointIfDue(backlog);
      const cacheShare = this.job.cacheShare();
      for (const cache of flow.caches) cache.evict(checkpoints.applied, cacheShare);
      this.housekeeping.runIfDue(performance.now());
      const room = checkpoints.writer.room();
      meter?.setBlocked(room !== undefined || (!progressed && this.backpressured));
      await room;
      if (progressed || flow.firing || (wasFull && !flow.full)) await (backlog ? nextTurn(this) : yieldToIo());
      else await this.sleep(Math.min(untilCheckpoint, this.untilNextDuty()));
    }
  }

  private poll(turn: number): boolean {
    const { backpressure, ownership } = this.job;
    const sources = this.flow.inputs.filter(({ kind, ended }) => kind === 'source' && !ended);
    if (ownership.draining && sources.length > 0) {
      for (const source of sources) source.end();
      return true;
    }
    const progressed = pollNext(this.flow.inputs, turn, !backpressure.paused);
    if (sources.length > 0 && (progressed || backpressure.paused)) backpressure.refresh();
    return progressed;
  }

  private hasBacklog(progressed: boolean): boolean {
    const { flow } = this;
    if (flow.firing) return true;
    // A task that waits for slower sources must commit soon, because its receivers need to learn that it is ahead.
    const since = flow.aligned.find(({ pausedSince }) => pausedSince !== undefined)?.pausedSince ?? Infinity;
    if (!progressed && performance.now() - since >= this.job.tuning.checkpointInterval) return false;
    return flow.inputs.some(({ ended, reader }) => !ended && (reader.behind ?? progressed));
  }

  /** Milliseconds until the task has something to do even if no input comes. */
  private untilNextDuty(): number {
    const { nextProcessingTime, catchUp, aligned } = this.flow;
    const untilTimer = nextProcessingTime - this.job.clock.now();
    return Math.min(untilTimer, catchUp.untilDue, ...aligned.map(({ untilDue }) => untilDue), untilTick());
  }

  private async sleep(millis: number): Promise<void> {
    this.sleeping = millis > 0;
    await this.wakeup.sleep(millis);
    this.sleeping = false;
  }

  /**
   * Starts a checkpoint if one is due. Returns the milliseconds until the next is due, or Infinity if no timer is
   * needed.
   */
  private async checkpointIfDue(backlog: boolean): Promise<number> {
    const { flow } = this;
    if (!flow.changed) return Infinity;
    const { checkpointInterval } = this.job.tuning;
    const backlogInterval = Math.max(
      checkpointInterval,
      Math.min(checkpointInterval * BACKLOG_FACTOR, LONGEST_BACKLOG_INTERVAL),
    );
    const crowded = flow.caches.some(
      (cache) =>
        cache.dirtyEntries >= LEAST_CROWDED_ENTRIES && cache.dirtyBytes >= this.job.cacheShare() * CROWDED_SHARE,
    );
    const elapsed = performance.now() - this.lastCheckpoint;
    const remaining = (backlog ? backlogInterval : checkpointInterval) - elapsed;
    if (remaining > 0 && !crowded && !this.job.control.hurry) return remaining;
    // Processing may run ahead of a slow commit, but only for two backlog intervals. The commit wakes the task when it
    // finishes.
    if (this.committing && !crowded && elapsed < 2 * backlogInterval) return Infinity;
    await this.awaitCommit();
    await this.startCheckpoint();
    return Infinity;
  }

  private async startCheckpoint(): Promise<void> {
    await this.flow.flush();
    this.lastCheckpoint = performance.now();
    const positions = this.flow.inputs.flatMap(({ reader }) => reader.positions?.() ?? []);
    this.committing = this.flow
      .checkpoint(this.endRecord())
      .then(() => this.committed(positions), this.failure.set)
      .finally(() => {
        this.committing = undefined;
        this.wakeup.wake();
      });
  }

  private committed(positions: readonly Position[]): void {
    const { sealed: number, sealedBytes: bytes } = this.checkpoints;
    const millis = Math.round((performance.now() - this.lastCheckpoint) * 10) / 10;
    this.housekeeping.committed(positions);
    this.job.meter?.committed({ number, at: Date.now(), millis, bytes });
  }

  /** Once the task has ended, gives the job log record that says so, to be committed with the last checkpoint. */
  private endRecord(): ((transaction: SealedTransaction) => void)[] {
    const { jobLog, flow } = this;
    if (!jobLog || !flow.ended) return [];
    this.jobLog = undefined;
    const record = encodeJobRecord({ kind: 'ended', task: this.address.task, ...flow.counters });
    return [(transaction) => transaction.append(jobLog, null, record, Date.now())];
  }

  private async awaitCommit(): Promise<void> {
    await this.committing;
    this.failure.throwIfSet();
  }
}
