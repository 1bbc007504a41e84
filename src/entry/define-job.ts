import { checkFunction, checkName } from '../base/arguments.js';
import type { StreamExecutionEnvironment } from './execution-environment.js';

/** The values of `--param NAME=VALUE`. */
export type JobParams = Readonly<Record<string, string>>;

export interface JobDefinition {
  /** On Kafka the name stands for the job's state. */
  readonly name: string;
  /** Adds the job's streams to the environment. It does not call `execute`. */
  readonly build: (env: StreamExecutionEnvironment, params: JobParams) => unknown;
}

const defined = new WeakSet<object>();

/** Makes a job that `keyshed run` finds among a file's exports. `build` may be async. */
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
