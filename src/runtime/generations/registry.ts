import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, KeyshedError } from '../../base/errors.js';
import { show } from '../../base/show.js';
import type { LogWriter } from '../../contracts/log.js';
import { type LinkRef, type Manifest, tasksOf } from '../../plan/manifest.js';
import type { Generation } from '../context/generation.js';
import type { JobAccess } from '../context/job-context.js';
import { JobNames } from '../context/names.js';
import { JobLog } from './job-log.js';
import { ensurePrivateTopic, GenerationStorage } from './storage.js';

// The names of the job's records in Redis.
const JOB_ID = 'id';
const GENERATION = 'generation';
/**
 * The only record that a reset leaves. It holds the id for the next first generation, because a frozen worker may still
 * write under the names of the old generations.
 */
const AFTER_RESET = 'after-reset';

/**
 * Records which generation of a job is current, and creates, replaces and removes generations. It also makes sure that
 * a job's Kafka and Redis belong together.
 */
export class JobRegistry {
  /** Undefined while the job has no topics. */
  jobLog: JobLog | undefined;

  constructor(private readonly job: JobAccess) {}

  /** Reads the job log up to date, and writes nothing. Returns undefined if the job has no job log. */
  async look(to: 'stable' | 'end' = 'stable'): Promise<JobLog | undefined> {
    const { log, names, signal } = this.job;
    if (!this.jobLog && (await log.describeTopic(names.jobLog.topic))) this.jobLog = new JobLog(log, names.jobLog);
    await this.jobLog?.catchUp(to, signal);
    return this.jobLog;
  }

  /** Like `look`, but throws if Redis holds the state of a different job with the same name. */
  async readAndCheckStore(): Promise<JobLog | undefined> {
    const { store, names, jobName } = this.job;
    // Read Redis first. The id is written to Kafka before Redis, so an id that is found in Redis must be in Kafka too,
    // even if another process is creating the job right now.
    const idInStore = (await store.getRecord(names.job, JOB_ID))?.toString();
    const fits = (jobLog: JobLog | undefined): boolean =>
      idInStore === undefined || idInStore === jobLog?.current?.jobId;
    if (fits(await this.look()) || fits(await this.look('end'))) return this.jobLog;
    throw new KeyshedError(
      'STATE_LOST',
      `Redis holds state of a job ${show(jobName)} whose journal is not in this Kafka cluster (topic ${names.journal}). ` +
        'Check that the brokers and the Redis are the ones that the job ran on, or reset the job.',
    );
  }

  /** Whether anything is stored under the job's name. */
  async exists(): Promise<boolean> {
    const { store, names } = this.job;
    return (await this.look())?.current !== undefined || (await store.getRecord(names.job, JOB_ID)) !== undefined;
  }

  /** Creates the first generation of a new job, unless another process does so first. */
  async create(manifest: Manifest): Promise<void> {
    const { log, store, names, signal } = this.job;
    const afterReset = (await store.getRecord(names.job, AFTER_RESET))?.toString();
    const needed = afterReset ? 1 : tasksOf(manifest).length + 1;
    const fits = (await ensurePrivateTopic(log, names.jobLog.topic, needed)) >= needed;
    const first = { generation: afterReset ?? (fits ? '' : newGenerationId()), manifest };
    await new GenerationStorage(this.job, first).create();
    for (;;) {
      try {
        return await this.withJobLogWriter(async (writer, jobLog) => {
          if (jobLog.current || jobLog.preparing) return;
          await jobLog.append(writer, { kind: 'current', ...first, jobId: randomUUID(), carried: [] }, signal);
        });
      } catch (error) {
        if (!hasCode(error, 'FENCED')) throw error;
        await sleep(Math.random() * 200, undefined, { signal });
        if ((await this.look())?.current) return;
      }
    }
  }

  /**
   * Replaces the job's generation with a new one. `fill` writes the new generation's state, and returns the inputs that
   * have carried records. The caller must have the job to itself. The old generation stays whole and current until the
   * final record is committed to the job log.
   *
   * `isStillWanted` is called once no other process can change the generation. It lets the caller check that nothing
   * has changed since it last looked, in case this process stalled in between.
   */
  async replace(
    manifest: Manifest,
    fromSavepoint: boolean,
    fill: (next: Generation) => Promise<LinkRef[]>,
    isStillWanted = (): boolean => true,
  ): Promise<void> {
    const { log, names, signal } = this.job;
    await ensurePrivateTopic(log, names.jobLog.topic, 1);
    await this.withJobLogWriter(async (writer, jobLog) => {
      if (!isStillWanted()) return;
      const next = { generation: newGenerationId(), manifest };
      // A process that died or stalled while filling a generation may have left transactions open in it.
      if (jobLog.preparing) await new GenerationStorage(this.job, jobLog.preparing).fence();
      // This record must precede the fence, so that a task which is taken over after the fence sees it and does not
      // run.
      await jobLog.append(writer, { kind: 'preparing', fromSavepoint, ...next }, signal);
      try {
        if (jobLog.current) await new GenerationStorage(this.job, jobLog.current).fence();
        const carried = await fill(next);
        await jobLog.append(
          writer,
          { kind: 'current', ...next, jobId: jobLog.current?.jobId ?? randomUUID(), carried },
          signal,
        );
      } catch (error) {
        // If the writer no longer works, this fails too. The next process to start then finds the outcome in the job
        // log.
        await jobLog.append(writer, { kind: 'abandoned' }, new AbortController().signal).then(
          () => this.dropGenerations(),
          () => {},
        );
        throw error;
      }
      await this.dropGenerations();
    });
  }

  /**
   * Reads the job log to its end. Opening the writer finishes any transaction that a dead process left open, so this
   * need not wait for Kafka's timeout. The caller must have the job to itself.
   */
  readJobLogToEnd(): Promise<void> {
    return this.withJobLogWriter(async () => {});
  }

  /**
   * Records the current generation in Redis. If Redis named another one, old generations may be left over, and are
   * removed. That happens if a replacement broke off just after its switch, or if Redis lost recent writes.
   */
  async tidyUp(): Promise<void> {
    const { store, names } = this.job;
    const inStore = (await store.getRecord(names.job, GENERATION))?.toString();
    await (inStore === this.jobLog!.current!.generation ? this.recordInStore() : this.dropGenerations());
  }

  /** Stores the job's id and its current generation in Redis. */
  private async recordInStore(): Promise<void> {
    const { store, names } = this.job;
    const { jobId, generation } = this.jobLog!.current!;
    await store.setRecord(names.job, GENERATION, Buffer.from(generation));
    await store.setRecord(names.job, JOB_ID, Buffer.from(jobId));
  }

  /** Removes everything that the job has stored, even if only Kafka or only Redis still has it. */
  async drop(): Promise<void> {
    const { log, store, names } = this.job;
    const inStore = (await store.getRecord(names.job, GENERATION))?.toString();
    if (inStore) await store.dropJob(new JobNames(names.job, inStore).stored);
    for (const generation of this.jobLog?.generations.values() ?? [])
      await new GenerationStorage(this.job, generation).drop();
    await store.dropJob(names.job);
    await store.setRecord(names.job, AFTER_RESET, Buffer.from(newGenerationId()));
    this.close();
    await log.deleteTopic(names.jobLog.topic);
  }

  close(): void {
    this.jobLog?.close();
    this.jobLog = undefined;
  }

  /**
   * Removes the generations that can never be current again. The list is made before the first await, because the job
   * log may gain a new generation meanwhile.
   */
  private async dropGenerations(): Promise<void> {
    const { generations, current, preparing } = this.jobLog!;
    const alive = [current?.generation, preparing?.generation];
    const dead = [...generations.values()].filter(({ generation }) => !alive.includes(generation));
    for (const old of dead) await new GenerationStorage(this.job, old).drop();
    if (current) await this.recordInStore();
  }

  /**
   * Runs `write` with the only writer that may add generations to the job log. Opening that writer fences the process
   * that had it before, and makes Kafka commit or abort that process's open transaction.
   */
  private async withJobLogWriter(write: (writer: LogWriter, jobLog: JobLog) => Promise<void>): Promise<void> {
    const writer = await this.job.log.openWriter(this.job.names.transactionalId(0));
    try {
      await write(writer, (await this.look('end'))!);
    } finally {
      await writer.close();
    }
  }
}

function newGenerationId(): string {
  return randomBytes(5).toString('hex');
}
