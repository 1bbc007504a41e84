import { show } from '../base/show.js';
import type { JobContext } from '../contracts/context.js';
import type { OperatorFactory } from '../contracts/operator.js';
import { distinctSerializers } from '../keys/serializer-types.js';
import type { Graph, GraphNode } from '../plan/graph.js';
import type { Plan } from '../plan/plan.js';
import { planOf } from '../plan/stages.js';
import { Values } from '../values/values.js';
import { inTask } from './context/error-location.js';
import type { JobAccess, PlannedJob } from './context/job-context.js';

/**
 * Prepares the job's sources, whose partitions may decide its parallelism, and then plans the job. It writes nothing.
 */
export async function planJob(job: JobAccess, graph: Graph, allowDropping: boolean): Promise<PlannedJob> {
  const prepared = graph.nodes.flatMap((node) =>
    node.work.role === 'source' ? node.work.source.prepare(job).then((source) => [node, source] as const) : [],
  );
  const sources = new Map(await Promise.all(prepared).catch(inJob(job)));
  const plan = planOf(graph, new Map([...sources].flatMap(([node, { layout }]) => (layout ? [[node, layout]] : []))));
  const values = new Values(distinctSerializers([...graph.types, ...graph.nodes.flatMap((node) => node.type ?? [])]));
  return { ...job, plan, sources, values, allowDropping };
}

/** Sets up the sinks' destinations, and returns the operator factory of every node that is not a source. */
export async function prepareOperators(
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

/** Returns a rejection handler that puts the job's name before a KeyshedError's message. */
function inJob({ jobName }: JobContext): (error: unknown) => never {
  return (error) => {
    throw inTask(error, `Job ${show(jobName)}`);
  };
}
