import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';

import type { Logger } from '../base/logger.js';
import { show } from '../base/show.js';
import { Values } from '../base/values.js';
import type { KeyLayout } from '../keys/layout.js';
import { distinctSerializers } from '../keys/type-info.js';
import type { Graph, GraphNode } from '../plan/graph.js';
import type { Plan } from '../plan/plan.js';
import { planOf } from '../plan/stages.js';
import { type Clock, SYSTEM_CLOCK } from '../time/clock.js';
import { inTask, isAbort } from './failure.js';
import type { Backend, Tuning } from './job-setup.js';
import { JobNames } from './names.js';
import type { OperatorFactory } from './operator.js';
import { JobRegistry } from './registration.js';
import type { JobContext, PreparedSource } from './source.js';
import { runTasks } from './run-tasks.js';
import type { TaskResult } from './task.js';

export interface JobRequest {
  readonly name: string;
  readonly graph: Graph;
  readonly tuning: Tuning;
  readonly logger: Logger;
  /** It starts from nothing, and its state and private topics are removed when it stops. */
  readonly disposable: boolean;
  readonly signal?: AbortSignal;
  readonly clock?: Clock;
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
    const values = new Values(distinctSerializers([...graph.types, ...graph.nodes.flatMap((node) => node.type ?? [])]));
    registry = new JobRegistry(backend, names, plan, signal);
    const knownId = await registry.find();
    const factories = await prepareOperators(graph, plan, context);
    const jobId = await registry.register(knownId);
    const settings = {
      tuning,
      logger,
      signal,
      values,
      clock: request.clock ?? SYSTEM_CLOCK,
      parameters: graph.parameters,
    };
    return {
      plan,
      ...(await runTasks({ ...backend, ...settings, jobName: name, jobId, names, plan, sources, factories })),
    };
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
