import type { Counters } from '../base/counters.js';
import type { Logger } from '../base/logger.js';
import type { Clock } from '../time/clock.js';
import type { Values } from '../values/values.js';
import type { Log, LogWriter } from './log.js';

/** Where the schema registry is, and how to log in to it. */
export interface RegistrySettings {
  readonly url: string;
  readonly username?: string;
  readonly password?: string;
  /** A bearer token, in place of a user and a password. */
  readonly token?: string;
}

/** What a source or a sink may use before the job's tasks exist. */
export interface JobContext {
  readonly jobName: string;
  readonly log: Log;
  readonly logger: Logger;
  /** Aborted when the job is cancelled or fails. */
  readonly signal: AbortSignal;
  readonly schemaRegistry?: RegistrySettings;
}

/** What a source or a sink knows about the task that runs it. */
export interface TaskContext extends JobContext {
  /** Tells the job from all others that have ever run beside it. */
  readonly jobId: string;
  /** Changes when the job is rescaled, upgraded, restored or reset, and stays the same across restarts. */
  readonly generation: string;
  readonly subtask: number;
  readonly parallelism: number;
  /** Makes a waiting task poll its inputs again. */
  readonly wake: () => void;
  readonly clock: Clock;
  readonly values: Values;
  /** The job's parameters. */
  readonly parameters: Readonly<Record<string, string>>;
  readonly control: JobControl;
  /** What is written here commits with the task's next checkpoint. */
  readonly writer: LogWriter;
  readonly counters: Counters;
}

/** What the test kit may do to a running job whose tasks are all in this process. */
export interface JobControl {
  /** Resolves once every task has looked at the clock, and has processed and committed all that has reached it. */
  allCommitted(): Promise<void>;
  /** Stops all tasks, drops all that they hold in memory, and starts them again from their checkpoints. */
  restart(): void;
}
