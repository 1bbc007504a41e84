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

// Records in Redis.
const JOB_ID = 'id';
const GENERATION = 'generation';
/** All that a reset leaves: the name of the next first generation. A frozen worker may still write under the old ones. */
const AFTER_RESET = 'after-reset';

/** Ties a job's name to one generation at a time, and to one pair of Kafka and Redis. */
export class JobRegistry {
  /** Undefined while the job has no topics. */
  jobLog: JobLog | undefined;

  constructor(private readonly job: JobAccess) {}

  /** Finds out what is stored, and writes nothing. */
  async look(to: 'stable' | 'end' = 'stable'): Promise<JobLog | undefined> {
    const { log, names, signal } = this.job;
    if (!this.jobLog && (await log.describeTopic(names.jobLog.topic))) this.jobLog = new JobLog(log, names.jobLog);
    await this.jobLog?.catchUp(to, signal);
    return this.jobLog;
  }

  /** As `look`, and refuses a Redis that belongs to another job of this name. */
  async readAndCheckStore(): Promise<JobLog | undefined> {
    const { store, names, jobName } = this.job;
    // Redis first: it learns the id after Kafka does, so a process that is registering just now cannot mislead this one.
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

  /** Gives a new job its first generation, unless another process does so first. */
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
   * Replaces the job's generation by one that `fill` writes, and returns which inputs it has carried records for. The
   * caller must be alone with the job. Until the last record is committed, the old generation is whole and current.
   * `isStillWanted` is asked once no other process can change the generation: this one may have stalled since it looked.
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
      // A process that died or stalled while it filled a generation has left transactions open in it.
      if (jobLog.preparing) await new GenerationStorage(this.job, jobLog.preparing).fence();
      // Before the fence: a task that is taken over after the fence finds this record, and does not run.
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
        // If the writer is dead, this fails too, and whoever starts the job next finds out how far it came.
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
   * Reads the job log to its end, without waiting for Kafka to time out a record that a dead process left uncommitted.
   * The caller must be alone with the job.
   */
  readJobLogToEnd(): Promise<void> {
    return this.withJobLogWriter(async () => {});
  }

  /** Marks Redis. If it knew another generation, a move broke off after its switch or Redis went back, and old ones are left. */
  async tidyUp(): Promise<void> {
    const { store, names } = this.job;
    const inStore = (await store.getRecord(names.job, GENERATION))?.toString();
    await (inStore === this.jobLog!.current!.generation ? this.mark() : this.dropGenerations());
  }

  /** Tells Redis which job it holds. */
  private async mark(): Promise<void> {
    const { store, names } = this.job;
    const { jobId, generation } = this.jobLog!.current!;
    await store.setRecord(names.job, GENERATION, Buffer.from(generation));
    await store.setRecord(names.job, JOB_ID, Buffer.from(jobId));
  }

  /** Removes all that the job has stored, also where only Kafka or only Redis still has it. */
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

  /** Removes the generations that can never be current again. They are listed first, as the job log may move on meanwhile. */
  private async dropGenerations(): Promise<void> {
    const { generations, current, preparing } = this.jobLog!;
    const alive = [current?.generation, preparing?.generation];
    const dead = [...generations.values()].filter(({ generation }) => !alive.includes(generation));
    for (const old of dead) await new GenerationStorage(this.job, old).drop();
    if (current) await this.mark();
  }

  /** Only one process at a time can write generations to the job log. Taking over settles what the last one began. */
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
