import type { Counters } from '../base/counters.js';
import type { Logger } from '../base/logger.js';
import type { Clock } from '../time/clock.js';
import type { Values } from '../values/values.js';
import type { Log, LogWriter } from './log.js';

/** Where the schema registry is, and how to log in to it. */
export interface RegistrySettings {
  /** The registry's base URL. */
  readonly url: string;
  /** The user name for HTTP basic authentication. */
  readonly username?: string;
  /** The password that goes with `username`. */
  readonly password?: string;
  /** A bearer token, in place of a user and a password. */
  readonly token?: string;
}

/** What a source or a sink may use while the job is being prepared, before any of its tasks exist. */
export interface JobContext {
  readonly jobName: string;
  /** Kafka, or its in-memory stand-in in the embedded mode. Text for people goes to `logger`. */
  readonly log: Log;
  readonly logger: Logger;
  /** Aborted when the job is cancelled or fails. */
  readonly signal: AbortSignal;
  readonly schemaRegistry?: RegistrySettings;
}

/** What a source, a sink or an operator knows about the task that runs it. */
export interface TaskContext extends JobContext {
  /** The name under which the job keeps its topics and state: `jobName`, with a random suffix for a disposable run. */
  readonly jobId: string;
  /** Changes when the job is rescaled, upgraded, restored or reset, and stays the same across restarts. */
  readonly generation: string;
  /** This task's number within its stage, from 0 to `parallelism - 1`. */
  readonly subtask: number;
  /** The number of tasks in this task's stage. */
  readonly parallelism: number;
  /** Wakes the task if it is waiting, so that it polls its inputs again. Call it when background work has a result. */
  readonly wake: () => void;
  /** The source of processing time. Tests replace it with a clock that they control. */
  readonly clock: Clock;
  /** Copies and packs records with the job's serializers. */
  readonly values: Values;
  /** The job's parameters. */
  readonly parameters: Readonly<Record<string, string>>;
  readonly control: JobControl;
  /** The task's transactional writer. Records written here are committed with the task's next checkpoint. */
  readonly writer: LogWriter;
  readonly counters: Counters;
}

/** What the test kit may do to a running job whose tasks are all in this process. */
export interface JobControl {
  /**
   * Resolves once every task has seen the clock's current time, and has processed and committed all its input so far.
   */
  allCommitted(): Promise<void>;
  /** Stops all tasks, drops all that they hold in memory, and starts them again from their checkpoints. */
  restart(): void;
}
