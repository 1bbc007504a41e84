import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { KeyshedError } from '../base/errors.js';
import { count, show } from '../base/show.js';
import { LocalControl } from './control.js';
import { isAbort } from './failure.js';
import type { JobSetup } from './job-setup.js';
import { supervise, type TaskAddress } from './supervisor.js';
import type { TaskResult } from './task.js';

/** How long tasks get for their last commit once the job stops. One that waits for a server is then left behind. */
const STOP_TIMEOUT = 10_000;

/** Runs all of a job's tasks in this process, until they end, one fails, or the signal stops them. */
export async function runTasks(job: Omit<JobSetup, 'control'>): Promise<TaskResult> {
  const { plan, logger } = job;
  const label = `Job ${show(job.jobName)}`;
  const owner = randomUUID();
  const addresses = plan.stages
    .flatMap((stage) => Array.from({ length: stage.parallelism }, (_, subtask) => ({ stage, subtask })))
    .map((address, index) => ({ ...address, journalPartition: index + 1 }));
  logger.info(
    `${label} starts with ${count(addresses.length, 'task')} and ${count(plan.exchanges.length, 'exchange')}.`,
  );

  let results: TaskResult[] | 'restart';
  do results = await startAll(job, addresses, owner);
  while (results === 'restart');

  const lateRecords = results.reduce((sum, result) => sum + result.lateRecords, 0);
  const ended = results.every((result) => result.ended);
  if (lateRecords > 0) logger.warn(`${label} has had ${count(lateRecords, 'late record')}.`);
  logger.info(`${label} ${ended ? 'has read its input to the end' : 'is stopped'}.`);
  return { ended, lateRecords };
}

async function startAll(
  job: Omit<JobSetup, 'control'>,
  addresses: readonly TaskAddress[],
  owner: string,
): Promise<TaskResult[] | 'restart'> {
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  job.signal.addEventListener('abort', stop);
  if (job.signal.aborted) stop();

  const control = new LocalControl(job.log, addresses.length, stopping);
  const failures: unknown[] = [];
  const tasks = addresses.map((address) =>
    supervise({ ...job, signal, control }, address, owner).catch((error: unknown): TaskResult => {
      if (!isAbort(error)) failures.push(error);
      stop();
      return { ended: false, lateRecords: 0 };
    }),
  );
  const results = await untilStopped(Promise.all(tasks), signal);
  job.signal.removeEventListener('abort', stop);
  stop();
  if (failures.length > 0) throw failures[0];
  if (results) return control.restartWanted && !job.signal.aborted ? 'restart' : results;
  throw new KeyshedError(
    'STOP_TIMED_OUT',
    `Job ${show(job.jobName)} could not commit within ${STOP_TIMEOUT / 1000} s of being stopped. It will go on from its last checkpoint.`,
  );
}

/** The result of `work`, or undefined if it is not there in time after the signal. */
async function untilStopped<R>(work: Promise<R>, signal: AbortSignal): Promise<R | undefined> {
  const done = new AbortController();
  const aborted = new Promise((resolve) =>
    signal.aborted ? resolve(undefined) : signal.addEventListener('abort', resolve),
  );
  const timeout = aborted.then(() => sleep(STOP_TIMEOUT, undefined, { signal: done.signal })).catch(() => undefined);
  try {
    return await Promise.race([work, timeout]);
  } finally {
    done.abort();
  }
}
