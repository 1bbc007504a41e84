import type { TopicPartition } from '../../contracts/log.js';
import type { RunningJob } from '../context/job-context.js';
import type { AlignmentBoard } from '../event-time/alignment-board.js';
import type { CatchUpRequests } from '../event-time/catch-up-requests.js';
import type { Backpressure } from '../exchange/backpressure.js';
import type { TaskMeter } from '../monitoring/task-meter.js';
import type { LocalControl } from './local-control.js';

/**
 * Lets a task ask its worker whether it may still run. If it may not, the two methods abort the task's signal, so the
 * caller checks that signal after awaiting them.
 */
export interface TaskOwnership {
  /** Resolves once the job's Kafka group has confirmed which tasks belong to this worker now. */
  confirm(): Promise<void>;
  /** Resolves once the job log shows that no new generation is replacing the task's own. */
  checkCurrent(signal: AbortSignal): Promise<void>;
  /** True after `keyshed stop --drain`: the job's sources are to end now, as if they had no more input. */
  readonly draining: boolean;
  /** Where a task tells the other workers that it has ended. Undefined if the job runs in this process alone. */
  readonly jobLog: TopicPartition | undefined;
}

/** All that a worker gives one task. Here `signal` belongs to the task: it asks the task to commit and stop. */
export interface TaskSetup extends RunningJob {
  readonly control: LocalControl;
  readonly backpressure: Backpressure;
  readonly catchUpRequests: CatchUpRequests;
  readonly alignment: AlignmentBoard;
  readonly ownership: TaskOwnership;
  /** Collects the task's figures for metrics and the page. Undefined if the job is not monitored. */
  readonly meter: TaskMeter | undefined;
  /** How many bytes each of the task's keyed operators may cache. It changes as tasks come and go. */
  cacheShare(): number;
}
