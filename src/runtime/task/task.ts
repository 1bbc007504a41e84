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

/** Under backlog nobody waits for the very next result, and rarer checkpoints write a busy key less often. */
const BACKLOG_FACTOR = 10;
const LONGEST_BACKLOG_INTERVAL = 10_000;
/** Changed entries cannot leave the cache, so this share of it brings the next checkpoint forward. */
const CROWDED_SHARE = 0.25;
const LEAST_CROWDED_ENTRIES = 1000;
/** How often a task with no input looks at the clock, for idleness. */
const IDLE_TICK = 200;

/** All tasks tick together, so an idle process wakes once for all. The extra millisecond is for a timer that fires early. */
const untilTick = (): number => IDLE_TICK - (Date.now() % IDLE_TICK) + 1;

export interface TaskResult extends Counters {
  /** Whether it read all its input to the end, and was not just asked to stop. */
  readonly ended: boolean;
}

export interface TaskAddress {
  readonly stage: Stage;
  readonly subtask: number;
  /** Its number among all tasks of the job. */
  readonly task: number;
}

/** Runs one subtask of a stage from its last checkpoint: a batch at a time, while the last commit is still under way. */
export class Task implements ControlledTask {
  private readonly wakeup = new Wakeup();
  readonly wake = this.wakeup.wake;
  private readonly flow: Dataflow;
  private readonly housekeeping: Housekeeping;
  /** Set until the task has told the job's other workers of its end. */
  private jobLog: Appender | undefined;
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
    return resting ? this.checkpoints.sealed : undefined;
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
      // Before any record: this fixes where the inputs start, and announces the task to readers of its keyed topics.
      await this.startCheckpoint();
      this.job.meter?.attach(flow.gauge!);
      await this.process().finally(() => this.job.meter?.detach());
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

  private async process(): Promise<void> {
    const { flow, checkpoints } = this;
    const { meter } = this.job;
    for (let turn = 1; !flow.ended && !this.job.signal.aborted; turn++) {
      this.failure.throwIfSet();
      meter?.setBlocked(false);
      const wasFull = flow.full;
      const progressed = !wasFull && this.poll(turn);
      flow.changed ||= progressed;
      await flow.finishBatch();
      if (flow.ended) return;

      const backlog = flow.firing || flow.inputs.some(({ ended, reader }) => !ended && (reader.behind ?? progressed));
      const untilCheckpoint = await this.checkpointIfDue(backlog);
      const cacheShare = this.job.cacheShare();
      for (const cache of flow.caches) cache.evict(checkpoints.applied, cacheShare);
      this.housekeeping.runIfDue(performance.now());
      const room = checkpoints.writer.room();
      meter?.setBlocked(room !== undefined || (!progressed && this.backpressured));
      await room;
      if (progressed || flow.firing || (wasFull && !flow.full)) await (backlog ? nextTurn(this) : yieldToIo());
      else await this.sleep(Math.min(untilCheckpoint, flow.nextProcessingTime - this.job.clock.now(), untilTick()));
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

  private async sleep(millis: number): Promise<void> {
    this.sleeping = millis > 0;
    await this.wakeup.sleep(millis);
    this.sleeping = false;
  }

  /** Returns the milliseconds until it is worth asking again. */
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
    // Work may run ahead of a slow commit, but not without bound. The end of the commit wakes the task.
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
