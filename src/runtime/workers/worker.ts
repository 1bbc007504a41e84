import { sumCounters } from '../../base/counters.js';
import { count, show } from '../../base/show.js';
import type { RunningJob } from '../context/job-context.js';
import type { JobLog } from '../generations/job-log.js';
import type { Reporter } from '../monitoring/reporter.js';
import type { TaskResult } from '../task/task.js';
import type { Assignment } from './assignment.js';
import { joinJob } from './group.js';
import { TaskPool } from './task-pool.js';

function localResult({ results, size }: TaskPool): TaskResult {
  const all = [...results.values()];
  return {
    ended: all.filter(({ ended }) => ended).length === size,
    ...sumCounters(all),
  };
}

/** Runs all tasks of a job in this process, without joining a group. No other process knows of the job. */
export async function runAlone(job: RunningJob, reporter: Reporter | undefined): Promise<TaskResult> {
  const pool = new TaskPool(job, reporter, {
    confirm: async () => {},
    checkCurrent: async () => {},
    draining: false,
    jobLog: undefined,
  });
  const tasks = [...Array(pool.size).keys()];
  reporter?.assign(tasks, 1);
  pool.own(tasks);
  await pool.runUntil(() => pool.done).finally(() => reporter?.close(true));
  return localResult(pool);
}

/**
 * Runs the tasks that the job's group assigns to this process, until all tasks of the job have ended or the worker is
 * told to stop. Returns 'superseded' if the job's generation is being replaced, or has been.
 *
 * `stopsBefore` is the number of stop requests that the job log held when this process started. Those are ignored.
 */
export async function runAsWorker(
  job: RunningJob,
  reporter: Reporter | undefined,
  jobLog: JobLog,
  stopsBefore: number,
): Promise<TaskResult | 'superseded'> {
  const { generation } = job.generation;
  let superseded = false;
  // Once true, this stays true even if the replacement is abandoned, because this worker has given up its tasks by
  // then.
  const isSuperseded = (): boolean =>
    (superseded ||= jobLog.preparing !== undefined || jobLog.current?.generation !== generation);
  const checkCurrent = async (signal: AbortSignal): Promise<void> => {
    await jobLog.catchUp('end', signal);
    if (isSuperseded()) pool.own([]);
    signal.throwIfAborted();
  };
  const pool: TaskPool = new TaskPool(job, reporter, {
    confirm: () => member.confirm(),
    checkCurrent,
    get draining(): boolean {
      return jobLog.draining;
    },
    jobLog: jobLog.partition,
  });
  jobLog.onChange = (): void => {
    try {
      jobLog.check();
    } catch (error) {
      pool.fail(error);
    }
    pool.wakeAll();
    pool.news.wake();
  };

  let latest: Assignment | undefined;
  const stages = job.plan.stages.map(({ parallelism, steps }) => ({
    parallelism,
    slotSharingGroup: steps[0]!.slotSharingGroup,
  }));
  const member = joinJob(
    job,
    () => ({
      role: 'worker',
      generation,
      stages,
      dedicatedTo: job.tuning.slotSharingGroups,
      tasks: claimed?.tasks ?? [],
      round: claimed?.round ?? 0,
    }),
    (assignment) => {
      logAssignment(job, pool, assignment, latest);
      latest = assignment;
      // Keep claiming the tasks from before a command's pause, so that they return to this worker afterwards.
      if (assignment.heldBy === 'nobody') claimed = assignment;
      reporter?.assign(isSuperseded() ? [] : assignment.tasks, assignment.workers);
      if (!isSuperseded()) pool.own(assignment.tasks);
      pool.news.wake();
    },
    (error) => pool.fail(error),
  );
  let claimed: Assignment | undefined;

  const hasEnded = (): boolean => jobLog.ended.size === pool.size;
  if (hasEnded()) {
    job.logger.warn(
      `Job ${show(job.jobName)} has already read its input to the end, so this run reads and writes nothing. ` +
        'To process the input again, run the job under a new name, or delete its state with keyshed reset.',
    );
  }
  try {
    // Waiting for `pool.done` makes sure that even a task which ended earlier is opened once. That checks that its
    // input is unchanged, and brings Redis up to date.
    await pool.runUntil(
      () => isSuperseded() || jobLog.stops > stopsBefore || (latest !== undefined && pool.done && hasEnded()),
    );
  } finally {
    jobLog.onChange = (): void => {};
    await reporter?.close(!isSuperseded());
    await member.leave();
  }
  if (isSuperseded() && !job.signal.aborted) return 'superseded';
  return hasEnded() ? { ended: true, ...sumCounters(jobLog.ended.values()) } : localResult(pool);
}

function logAssignment(
  { logger, jobName }: RunningJob,
  pool: TaskPool,
  now: Assignment,
  before: Assignment | undefined,
): void {
  const label = `Job ${show(jobName)}`;
  if (now.unserved.join() !== (before?.unserved.join() ?? '') && now.unserved.length > 0) {
    logger.warn(
      `${label} has no worker for slot sharing group ${now.unserved.join(', ')}. Start one that is dedicated to it, or to none.`,
    );
  }
  if (now.tasks.join() === before?.tasks.join() && now.heldBy === before.heldBy) return;
  const own =
    now.heldBy !== 'nobody'
      ? 'waits for a command to finish'
      : now.tasks.length === 0
        ? 'stands by'
        : `runs ${now.tasks.map((task) => pool.nameOf(task)).join(', ')}`;
  logger.info(`${label} has ${count(now.workers, 'worker')}, and this one ${own}.`);
}
