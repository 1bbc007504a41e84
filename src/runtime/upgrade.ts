import { KeyshedError } from '../base/errors.js';
import { count, show } from '../base/show.js';
import { differences, manifestOf } from '../plan/manifest.js';
import { heirsOf } from '../plan/succession.js';
import type { CurrentGeneration } from './context/generation.js';
import type { PlannedJob } from './context/job-context.js';
import { imageOf } from './generations/image.js';
import type { JobLog } from './generations/job-log.js';
import type { JobRegistry } from './generations/registry.js';
import { restoreImage } from './generations/restore.js';
import { GenerationStorage } from './generations/storage.js';
import { whenAlone } from './workers/group.js';

/** Throws if the plan cannot take over the job's stored state. Call it before anything is written. */
export function checkAdoptable({ jobName, plan, allowDropping }: PlannedJob, jobLog: JobLog | undefined): void {
  const manifest = manifestOf(plan);
  const stored = jobLog?.current?.manifest;
  if (stored && differences(stored, manifest).length > 0) heirsOf(jobName, stored, manifest, allowDropping);
}

/**
 * Returns the generation that runs this plan. That is the current generation if its plan is the same, or a first
 * generation if the job is new. Otherwise the state is moved to a new generation.
 *
 * `from` is the generation that this process last saw. It never changes the plan of any other generation, because two
 * processes with different plans could then undo each other's upgrades for ever. The one exception is
 * a job whose last replacement was left unfinished.
 */
export async function adoptPlan(
  job: PlannedJob,
  registry: JobRegistry,
  from: string | undefined,
): Promise<CurrentGeneration> {
  const { jobName, logger } = job;
  const manifest = manifestOf(job.plan);
  if (!registry.jobLog?.current && !registry.jobLog?.preparing) await registry.create(manifest);
  const jobLog = registry.jobLog!;
  const changes = (): string[] => (jobLog.current ? differences(jobLog.current.manifest, manifest) : []);
  const otherPlan = (situation: string, remedy: string): KeyshedError =>
    new KeyshedError(
      'PLAN_MISMATCH',
      `Job ${show(jobName)} ${situation}, so this worker is turned away: ${changes().slice(0, 6).join('; ')}. ${remedy}`,
    );

  const isNeeded = async (): Promise<boolean> => {
    await registry.look();
    return jobLog.preparing !== undefined || (changes().length > 0 && jobLog.current!.generation === from);
  };
  const upgrade = async (): Promise<void> => {
    await registry.readJobLogToEnd();
    const { current, preparing } = jobLog;
    if (!current || preparing?.fromSavepoint) {
      throw new KeyshedError(
        'STATE_LOST',
        `The restore of job ${show(jobName)} did not finish. Restore the savepoint again, or reset the job.`,
      );
    }
    if (!(await isNeeded())) return;
    logger.info(
      `Job ${show(jobName)} moves its state to a new plan${changes().length > 0 ? `: ${changes().slice(0, 3).join('; ')}` : ''}.`,
    );
    await registry.replace(
      manifest,
      false,
      async (next) => restoreImage(job, await imageOf(job, current), next),
      () => jobLog.current === current && !jobLog.preparing?.fromSavepoint,
    );
  };
  const refusal = (workers: number): Error =>
    otherPlan(
      `is running on ${count(workers, 'worker')} with another plan`,
      'Stop them all, and then start the new plan.',
    );

  if (jobLog.preparing || changes().length > 0) await whenAlone(job, refusal, upgrade, isNeeded);
  if (changes().length > 0)
    throw otherPlan('has just been given another plan', 'Start all its workers with the same code and parallelism.');
  await new GenerationStorage(job, jobLog.current!).checkExists();
  await registry.tidyUp();
  return jobLog.current!;
}
