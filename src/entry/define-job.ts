import { checkFunction, checkName } from '../base/arguments.js';
import type { StreamExecutionEnvironment } from './execution-environment.js';

/** The values that `keyshed run` was given as `--param NAME=VALUE`, by name. */
export type JobParams = Readonly<Record<string, string>>;

/** A job that `keyshed run` can start. Make one with `defineJob`. */
export interface JobDefinition {
  /** The job's name. On Kafka it identifies the job's stored state, so a job with a new name starts from nothing. */
  readonly name: string;
  /** Adds the job's streams to the environment. It does not call `execute`. */
  readonly build: (env: StreamExecutionEnvironment, params: JobParams) => unknown;
}

const defined = new WeakSet<object>();

/**
 * Defines a job for the `keyshed` command. Export the result from a file, and start it with `keyshed run FILE`.
 *
 * `build` adds the job's streams to the environment, and may be async. It must not call `execute`. On Kafka, `name`
 * identifies the job's stored state.
 *
 * @example
 * ```ts
 * export default defineJob('shout', (env, params) => {
 *   env
 *     .fromSource(kafkaSource({ topic: params.topic ?? 'lines', format: text() }))
 *     .map((line) => line.toUpperCase())
 *     .print();
 * });
 * ```
 */
export function defineJob(name: string, build: JobDefinition['build']): JobDefinition {
  const job = {
    name: checkName(name, 'The name of the job'),
    build: checkFunction(build, 'The second argument of defineJob'),
  };
  defined.add(job);
  return job;
}

export function isJob(value: unknown): value is JobDefinition {
  return defined.has(value as object);
}
