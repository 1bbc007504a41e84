import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { KeyshedError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { count, show } from '../base/show.js';
import type { KeyLayout } from '../keys/layout.js';
import type { Graph, GraphNode } from '../plan/graph.js';
import type { Plan } from '../plan/plan.js';
import { planOf } from '../plan/stages.js';
import { inTask } from './failure.js';
import type { Backend, JobSetup, Tuning } from './job-setup.js';
import { JobNames } from './names.js';
import type { OperatorFactory } from './operator.js';
import { JobRegistry } from './registration.js';
import type { JobContext, PreparedSource } from './source.js';
import { supervise } from './supervisor.js';
import type { TaskResult } from './task.js';

/** How long tasks get for their last commit once the job stops. One that waits for a server is then left behind. */
const STOP_TIMEOUT = 10_000;

export interface JobRequest {
  readonly name: string;
  readonly graph: Graph;
  readonly tuning: Tuning;
  readonly logger: Logger;
  /** It starts from nothing, and its state and private topics are removed when it stops. */
  readonly disposable: boolean;
  readonly signal?: AbortSignal;
}

export interface JobOutcome extends TaskResult {
  /** Undefined if the job was stopped while it waited for its input to exist. */
  readonly plan: Plan | undefined;
}

/** Runs all of a job's tasks in this process, until they end, one fails, or the signal stops them. */
export async function runJob(backend: Backend, request: JobRequest): Promise<JobOutcome> {
  const { name, graph, logger, tuning } = request;
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  request.signal?.addEventListener('abort', stop);
  if (request.signal?.aborted) stop();

  const context: JobContext = { jobName: name, log: backend.log, logger, signal };
  const names = new JobNames(request.disposable ? `${name}-${randomUUID()}` : name);
  let plan: Plan | undefined;
  let registry: JobRegistry | undefined;
  try {
    const sources = await prepareSources(graph, context);
    plan = planOf(graph, layoutsOf(sources));
    registry = new JobRegistry(backend, names, plan, signal);
    const knownId = await registry.find();
    const factories = await prepareOperators(graph, plan, context);
    const jobId = await registry.register(knownId);
    const job: JobSetup = { ...backend, jobName: name, jobId, names, plan, sources, factories, tuning, logger, signal };
    return { plan, ...(await runTasks(job, stop)) };
  } catch (error) {
    if (isAbort(error)) return { plan, ended: false, lateRecords: 0 };
    throw error;
  } finally {
    stop();
    request.signal?.removeEventListener('abort', stop);
    if (request.disposable) await registry?.drop();
  }
}

async function prepareSources(graph: Graph, context: JobContext): Promise<Map<GraphNode, PreparedSource<unknown>>> {
  const prepared = graph.nodes.flatMap((node) =>
    node.work.role === 'source' ? node.work.source.prepare(context).then((source) => [node, source] as const) : [],
  );
  return new Map(await Promise.all(prepared).catch(inJob(context)));
}

function layoutsOf(sources: ReadonlyMap<GraphNode, PreparedSource<unknown>>): Map<GraphNode, KeyLayout> {
  return new Map([...sources].flatMap(([node, { layout }]) => (layout ? [[node, layout]] : [])));
}

async function prepareOperators(
  graph: Graph,
  plan: Plan,
  context: JobContext,
): Promise<Map<GraphNode, OperatorFactory>> {
  const factories = new Map<GraphNode, OperatorFactory>();
  for (const { node, inputs } of plan.stages.flatMap((stage) => stage.steps)) {
    const { work } = node;
    if (work.role === 'operator') factories.set(node, work.create);
    if (work.role !== 'sink') continue;
    const prepared = work.sink.keyed
      ? work.sink.prepare(context, {
          keyType: inputs[0]!.key!.type,
          keyGroups: node.maxParallelism ?? graph.maxParallelism,
        })
      : work.sink.prepare(context);
    factories.set(node, await prepared.catch(inJob(context)));
  }
  return factories;
}

function inJob({ jobName }: JobContext): (error: unknown) => never {
  return (error) => {
    throw inTask(error, `Job ${show(jobName)}`);
  };
}

async function runTasks(job: JobSetup, stop: () => void): Promise<TaskResult> {
  const { plan, logger } = job;
  const label = `Job ${show(job.jobName)}`;
  const owner = randomUUID();
  const addresses = plan.stages.flatMap((stage) =>
    Array.from({ length: stage.parallelism }, (_, subtask) => ({ stage, subtask })),
  );
  logger.info(
    `${label} starts with ${count(addresses.length, 'task')} and ${count(plan.exchanges.length, 'exchange')}.`,
  );

  const failures: unknown[] = [];
  const tasks = addresses.map((address, index) =>
    supervise(job, { ...address, journalPartition: index + 1 }, owner).catch((error: unknown): TaskResult => {
      if (!isAbort(error)) failures.push(error);
      stop();
      return { ended: false, lateRecords: 0 };
    }),
  );
  const results = await untilStopped(Promise.all(tasks), job.signal);
  if (failures.length > 0) throw failures[0];
  if (!results) {
    throw new KeyshedError(
      'STOP_TIMED_OUT',
      `${label} could not commit within ${STOP_TIMEOUT / 1000} s of being stopped. It will go on from its last checkpoint.`,
    );
  }
  const lateRecords = results.reduce((sum, result) => sum + result.lateRecords, 0);
  const ended = results.every((result) => result.ended);
  if (lateRecords > 0) logger.warn(`${label} has had ${count(lateRecords, 'late record')}.`);
  logger.info(`${label} ${ended ? 'has read its input to the end' : 'is stopped'}.`);
  return { ended, lateRecords };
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

function isAbort(error: unknown): boolean {
  return error instanceof Error && error.name === 'AbortError';
}
