import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, KeyshedError } from '../base/errors.js';
import { count, show } from '../base/show.js';
import type { Graph } from '../plan/graph.js';
import { manifestOf, type TaskRef, tasksOf } from '../plan/manifest.js';
import { heirsOf } from '../plan/succession.js';
import { generationTag } from './context/generation.js';
import type { JobAccess } from './context/job-context.js';
import { imageOf } from './generations/image.js';
import type { JobLog } from './generations/job-log.js';
import { JobRegistry } from './generations/registry.js';
import { restoreImage } from './generations/restore.js';
import { withSavepoint, writeSavepoint } from './generations/savepoint-file.js';
import { GenerationStorage } from './generations/storage.js';
import { withPresentLag } from './monitoring/lag.js';
import type { TaskReport } from './monitoring/report.js';
import { readReports } from './monitoring/shared-reports.js';
import { planJob } from './preparation.js';
import type { KeyState } from './queries/key-state.js';
import { lookUpState, type StateQuery } from './queries/look-up.js';
import { asCommand, whenAlone } from './workers/group.js';

/**
 * Milliseconds that paused workers get to commit before they are fenced, so that they need not redo their last work.
 */
const PAUSE_GRACE_MILLIS = 300;

/** The operations on a stored job that run outside its workers, such as `keyshed status`, `stop` and `savepoint`. */
export class JobCommands {
  private readonly registry: JobRegistry;

  constructor(private readonly job: JobAccess) {
    this.registry = new JobRegistry(job);
  }

  exists(): Promise<boolean> {
    return this.registry.exists();
  }

  /** The tasks' latest reports, and which tasks have ended. Like `stateOf`, this only reads, and joins no group. */
  async reports(): Promise<{ tasks: TaskRef[]; reports: TaskReport[]; ended: JobLog['ended'] }> {
    const { log, store, names } = this.job;
    const { current, ended } = await this.stored();
    const tasks = tasksOf(current!.manifest);
    const reports = await readReports(store, { jobId: names.job, generation: generationTag(current!) }, tasks.length);
    return { tasks, reports: await withPresentLag(log, reports), ended };
  }

  /** The state that the job has committed for a key. */
  async stateOf(query: StateQuery): Promise<KeyState[]> {
    for (;;) {
      const current = (await this.stored()).current!;
      // A rescale deletes the old generation, which then looks empty or damaged. So read again if one happened
      // meanwhile.
      const isReplaced = async (): Promise<boolean> => (await this.stored()).current !== current;
      try {
        const states = await lookUpState(this.job, current, query);
        if (!(await isReplaced())) return states;
      } catch (error) {
        if (!hasCode(error, 'STATE_LOST', 'TOPIC_MISSING') || !(await isReplaced())) throw error;
      }
    }
  }

  /**
   * Makes all workers commit and leave, and returns how many there were. With `drain`, the job first ends its sources
   * and processes what is left.
   */
  async stop(drain: boolean): Promise<number> {
    const { log, names, signal, jobName } = this.job;
    const jobLog = await this.stored();
    const hasEnded = (): boolean => jobLog.ended.size === tasksOf(jobLog.current!.manifest).length;
    const ask = async (): Promise<void> => {
      const writer = await log.openWriter(names.stopTransactionalId);
      await jobLog.append(writer, { kind: 'stop', drain }, signal).finally(() => writer.close());
    };
    return asCommand(this.job, 'watch', async (until) => {
      let latest = await until(() => true);
      const { workers } = latest;
      // Ask even if there is no worker. A worker that is still starting is not counted yet, but hears the request.
      if (workers > 0 || !drain) await ask();
      while (latest.workers > 0) {
        latest = await until((assignment) => assignment !== latest);
        // A worker that started after the last request ignores it, so ask again.
        if (latest.workers > 0 && !drain) await ask();
      }
      await this.registry.look();
      if (!drain || hasEnded()) return workers;
      throw new KeyshedError(
        'JOB_NOT_RUNNING',
        workers === 0
          ? `Job ${show(jobName)} has no worker to drain it. Start it first.`
          : `The workers of job ${show(jobName)} left before it was drained. Their logs say why; it drains when it is started again.`,
      );
    });
  }

  /**
   * Writes a savepoint and returns its size in bytes. Running workers pause while the state is read, and then go on.
   */
  async savepoint(path: string): Promise<number> {
    await this.stored();
    return asCommand(this.job, 'pause', (until) =>
      writeSavepoint(path, async () => {
        const { workers } = await until(({ heldBy }) => heldBy === 'you');
        if (workers > 0) await sleep(PAUSE_GRACE_MILLIS);
        return imageOf(this.job, (await this.stored()).current!);
      }),
    );
  }

  /**
   * Replaces whatever the job has stored with the savepoint, distributed over the tasks of this graph. The job's
   * current generation stays whole until the restore has finished.
   */
  async restore(path: string, graph: Graph, allowDropping: boolean): Promise<void> {
    await withSavepoint(path, async (image) => {
      const job = await planJob(this.job, graph, allowDropping);
      const manifest = manifestOf(job.plan);
      heirsOf(job.jobName, image.header.manifest, manifest, allowDropping);
      await this.whenStopped(async () => {
        const jobLog = await this.registry.look().catch((error: unknown) => {
          if (!hasCode(error, 'CORRUPT_DATA', 'STATE_LOST')) throw error;
        });
        // If Kafka does not know the job, or its job log is damaged, clear what is still stored under its name.
        if (!jobLog?.current) await this.registry.drop();
        await this.registry.replace(manifest, true, (next) => restoreImage(job, image, next));
      });
    });
  }

  /** Removes the job's state and private topics. Its input and output topics stay. */
  async reset(): Promise<void> {
    const { log, names } = this.job;
    await this.whenStopped(async () => {
      const jobLog = await this.registry.look().catch(() => undefined);
      for (const generation of [jobLog?.current, jobLog?.preparing]) {
        if (generation) await new GenerationStorage(this.job, generation).fence();
      }
      await this.registry.drop();
      await log.deleteGroup(names.group);
    });
  }

  close(): void {
    this.registry.close();
  }

  /** The job log, read up to date. Throws if there is no such job. */
  private async stored(): Promise<JobLog> {
    const jobLog = await this.registry.readAndCheckStore();
    if (jobLog?.current) return jobLog;
    throw new KeyshedError(
      'JOB_MISSING',
      `There is no job ${show(this.job.jobName)} in this Kafka cluster. Check its name.`,
    );
  }

  private whenStopped(work: () => Promise<void>): Promise<void> {
    const { jobName } = this.job;
    const refusal = (workers: number): Error =>
      new KeyshedError(
        'JOB_RUNNING',
        `Job ${show(jobName)} is running on ${count(workers, 'worker')}. Stop it first, with keyshed stop.`,
      );
    return whenAlone(this.job, refusal, work);
  }
}
