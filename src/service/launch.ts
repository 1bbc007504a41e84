import type { Executor } from '../api/builder.js';
import { KeyshedError, messageOf } from '../base/errors.js';
import { show } from '../base/show.js';
import type { JobDefinition, JobParams } from '../entry/define-job.js';
import { StreamExecutionEnvironment } from '../entry/execution-environment.js';
import type { Graph } from '../plan/graph.js';
import type { JobOutcome } from '../runtime/job.js';
import type { ParamUsage } from './param-usage.js';
import { onStopSignal } from './signals.js';

/** What a command supplies to build a job. */
export interface Launch {
  readonly executor: Executor;
  readonly params: JobParams;
  readonly parallelism?: number;
  /** Given if the params come from the user, who may have misspelt one. */
  readonly usage?: ParamUsage;
}

/** A job that has not ended gets this many milliseconds to open its functions, which may read params too. */
const PARAM_READING_MILLIS = 30_000;

/** Calls the job's `build` function on a new environment, and returns that environment. */
export async function buildJob(
  job: JobDefinition,
  { executor, params, parallelism, usage }: Launch,
): Promise<StreamExecutionEnvironment> {
  const env = StreamExecutionEnvironment.on(executor).setGlobalJobParameters(params);
  if (usage) env.builder.parameters = usage.watch(env.builder.parameters);
  if (parallelism !== undefined) env.setParallelism(parallelism);
  try {
    await job.build(env, usage?.watch(params) ?? params);
  } catch (cause) {
    const code = cause instanceof KeyshedError ? cause.code : 'FUNCTION_FAILED';
    throw new KeyshedError(code, `Job ${show(job.name)} cannot be built: ${messageOf(cause)}`, { cause });
  }
  return env;
}

/** Builds the job's graph, for a command that does not run the job. */
export async function graphOf(job: JobDefinition, launch: Omit<Launch, 'executor'>): Promise<Graph> {
  const executor = (): never => {
    throw new KeyshedError('INVALID_PLAN', 'A job is only built in defineJob. Leave execute to the command.');
  };
  return (await buildJob(job, { ...launch, executor })).builder.takeGraph(false);
}

/** Runs several jobs at the same time. If one fails, or on SIGINT or SIGTERM, all of them commit and stop. */
export async function runTogether(jobs: readonly JobDefinition[], launch: Launch): Promise<JobOutcome[]> {
  const built = await Promise.all(jobs.map((job) => buildJob(job, launch)));
  launch.usage?.warnOfMisspelt();
  const paramTimer = setTimeout(() => launch.usage?.warnOfUnread(), PARAM_READING_MILLIS).unref();
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const stopListening = onStopSignal(stop);
  const failures: unknown[] = [];
  const outcomes = await Promise.all(
    built.map(async (env, index) => {
      try {
        return [await env.builder.execute(jobs[index]!.name, { signal: stopping.signal }, false)];
      } catch (error) {
        failures.push(error);
        stop();
        return [];
      }
    }),
  );
  stopListening();
  clearTimeout(paramTimer);
  if (failures.length > 0) throw failures[0];
  if (!stopping.signal.aborted) launch.usage?.warnOfUnread();
  return outcomes.flat();
}
