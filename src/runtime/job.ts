import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { sumCounters } from '../base/counters.js';
import type { Logger } from '../base/logger.js';
import { count, show } from '../base/show.js';
import type { Graph } from '../plan/graph.js';
import type { Plan } from '../plan/plan.js';
import { type Clock, SYSTEM_CLOCK } from '../time/clock.js';
import { isAbort } from './context/error-location.js';
import type { Backend, JobAccess, RunningJob } from './context/job-context.js';
import { JobNames } from './context/names.js';
import type { Tuning } from './context/tuning.js';
import { JobRegistry } from './generations/registry.js';
import type { JobMonitor } from './monitoring/job-monitor.js';
import { planJob, prepareOperators } from './preparation.js';
import type { TaskResult } from './task/task.js';
import { adoptPlan, checkAdoptable } from './upgrade.js';
import { runAlone, runAsWorker } from './workers/worker.js';

/** What `runJob` is to run, and how. */
export interface JobRequest {
  readonly name: string;
  readonly graph: Graph;
  readonly tuning: Tuning;
  readonly logger: Logger;
  /** If true, the job starts from nothing, runs in this process alone, and leaves no state or private topic behind. */
  readonly disposable: boolean;
  /** If true, stored state that no operator of the plan takes over is dropped. Otherwise the plan is refused. */
  readonly allowNonRestoredState?: boolean;
  readonly signal?: AbortSignal;
  readonly clock?: Clock;
  /** Without a monitor, the job's tasks make no reports. */
  readonly monitor?: JobMonitor;
}

export interface JobOutcome extends TaskResult {
  /** Undefined if the job was stopped while it waited for its input to exist. */
  readonly plan: Plan | undefined;
}

/**
 * Runs this process's part of a job until the input ends, a task fails for good, or the job is told to stop.
 *
 * It plans the job, finds or creates the generation for that plan, and runs tasks. If another process begins to replace
 * the generation, it waits for the outcome and joins again, provided that its plan still fits.
 */
export async function runJob(backend: Backend, request: JobRequest): Promise<JobOutcome> {
  const { name: jobName, graph, logger, tuning, disposable, monitor } = request;
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  request.signal?.addEventListener('abort', stop);
  if (request.signal?.aborted) stop();

  const names = new JobNames(disposable ? `${jobName}-${randomUUID()}` : jobName);
  const access: JobAccess = { ...backend, jobName, names, tuning, logger, signal };
  const registry = new JobRegistry(access);
  let plan: Plan | undefined;
  try {
    const job = await planJob(access, graph, Boolean(request.allowNonRestoredState));
    plan = job.plan;
    const found = await registry.readAndCheckStore();
    const [firstSeen, stops] = [found?.current?.generation, found?.stops ?? 0];
    checkAdoptable(job, found);
    const factories = await prepareOperators(graph, plan, access);

    for (let from = firstSeen; ;) {
      const generation = await adoptPlan(job, registry, from);
      from = generation.generation;
      const own = { generation, names: new JobNames(names.job, from), factories, parameters: graph.parameters };
      const running: RunningJob = { ...job, ...own, clock: request.clock ?? SYSTEM_CLOCK };
      const reporter = monitor?.begin(running);
      logStart(running);
      const result = await (disposable
        ? runAlone(running, reporter)
        : runAsWorker(running, reporter, registry.jobLog!, stops));
      if (result === 'superseded') {
        if (monitor) monitor.state = 'starting';
        continue;
      }
      logEnd(running, result);
      return { plan, ...result };
    }
  } catch (error) {
    if (isAbort(error)) return { plan, ended: false, ...sumCounters([]) };
    throw error;
  } finally {
    stop();
    request.signal?.removeEventListener('abort', stop);
    if (disposable && registry.jobLog) await registry.drop();
    registry.close();
  }
}

function logStart({ logger, jobName, plan }: RunningJob): void {
  const tasks = plan.stages.reduce((sum, { parallelism }) => sum + parallelism, 0);
  logger.info(
    `Job ${show(jobName)} starts with ${count(tasks, 'task')} and ${count(plan.exchanges.length, 'exchange')}.`,
  );
}

function logEnd({ logger, jobName }: RunningJob, result: TaskResult): void {
  const { ended, lateRecords, skippedRecords, deadLetters } = result;
  if (lateRecords > 0) logger.warn(`Job ${show(jobName)} has had ${count(lateRecords, 'late record')}.`);
  if (skippedRecords > 0) logger.warn(`Job ${show(jobName)} has skipped ${count(skippedRecords, 'bad record')}.`);
  if (deadLetters > 0) logger.warn(`Job ${show(jobName)} has written ${count(deadLetters, 'dead letter')}.`);
  logger.info(`Job ${show(jobName)} ${ended ? 'has read its input to the end' : 'is stopped'}.`);
}
