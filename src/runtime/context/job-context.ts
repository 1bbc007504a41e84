import type { Log, TopicPartition } from '../../contracts/log.js';
import type { OperatorFactory } from '../../contracts/operator.js';
import type { RegistrySettings } from '../../contracts/source.js';
import type { GraphNode } from '../../plan/graph.js';
import type { Store } from '../../state/store.js';
import type { Clock } from '../../time/clock.js';
import type { JournalMargin } from '../checkpoints/journal.js';
import type { Backpressure } from '../exchange/backpressure.js';
import type { CurrentGeneration } from '../generations/job-log.js';
import type { PlannedJob } from '../generations/restore.js';
import type { Reporter } from '../monitoring/reporter.js';
import type { TaskMeter } from '../monitoring/task-meter.js';
import type { LocalControl } from '../task/local-control.js';

/** What a job runs on. */
export interface Backend {
  readonly log: Log;
  readonly store: Store;
  readonly schemaRegistry?: RegistrySettings;
}

/** How often a task is started again after one of the user's functions has failed. The delay doubles each time. */
export interface RestartPolicy {
  readonly attempts: number;
  readonly delay: number;
  readonly maxDelay: number;
}

export interface Tuning {
  /** Milliseconds between the checkpoints of a task that has caught up. Under backlog they are further apart. */
  readonly checkpointInterval: number;
  /** Bytes of keyed state that this process keeps in memory for the job. */
  readonly cacheBytes: number;
  readonly journalMargin: JournalMargin;
  /** Milliseconds between a task's requests to trim its exchanges and publish its positions. */
  readonly housekeepingInterval: number;
  /** Milliseconds between the reports of a busy task. */
  readonly reportInterval: number;
  /** The sources pause while an exchange holds more than about this many messages, of up to 64 KiB each. */
  readonly exchangeMessages: number;
  /** Milliseconds without a heartbeat after which a worker's tasks go to the others. */
  readonly sessionTimeout: number;
  /** Those that this process is dedicated to, if any. */
  readonly slotSharingGroups: readonly string[];
  readonly restart: RestartPolicy;
}

export const DEFAULT_TUNING: Tuning = {
  checkpointInterval: 100,
  // V8 lets its heap grow to a few times what is live. With this much, a worker fits into 512 MB.
  cacheBytes: 64 * 1024 * 1024,
  journalMargin: { millis: 10 * 60_000, bytes: 256 * 1024 * 1024 },
  housekeepingInterval: 1000,
  reportInterval: 1000,
  exchangeMessages: 8192,
  // The least that a broker allows by default. Heartbeats have their own thread, so a busy worker does not miss them.
  sessionTimeout: 6000,
  slotSharingGroups: [],
  restart: { attempts: 5, delay: 200, maxDelay: 30_000 },
};

/** A job with its generation settled, ready for its tasks. */
export interface RunningJob extends PlannedJob {
  readonly generation: CurrentGeneration;
  /** For every node that is no source. */
  readonly factories: ReadonlyMap<GraphNode, OperatorFactory>;
  readonly clock: Clock;
  readonly parameters: Readonly<Record<string, string>>;
  /** Set if the job has a monitor. */
  readonly reporter?: Reporter;
}

/** What a task must know about the rest of its job. If it has lost its right to run, these abort its signal. */
export interface Standing {
  /** Resolves once it is known which tasks are this process's now. */
  confirm(): Promise<void>;
  /** Resolves once it is known that the generation is not being replaced. */
  checkCurrent(signal: AbortSignal): Promise<void>;
  /** The job's sources are to end now. */
  readonly draining: boolean;
  /** Where a task tells the other workers that it has ended, if there can be any. */
  readonly jobLog: TopicPartition | undefined;
}

/** All that one task is given. Its `signal` asks it to commit what it has and stop. */
export interface JobSetup extends RunningJob {
  readonly control: LocalControl;
  readonly backpressure: Backpressure;
  readonly standing: Standing;
  readonly meter: TaskMeter | undefined;
  /** The bytes that each of its keyed operators may cache just now. */
  cacheShare(): number;
}
