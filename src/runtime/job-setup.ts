import type { Logger } from '../base/logger.js';
import type { Values } from '../base/values.js';
import type { GraphNode } from '../plan/graph.js';
import type { Plan } from '../plan/plan.js';
import type { Clock } from '../time/clock.js';
import type { LocalControl } from './control.js';
import type { JournalMargin } from './journal.js';
import type { Log } from './log.js';
import type { JobNames } from './names.js';
import type { OperatorFactory } from './operator.js';
import type { PreparedSource } from './source.js';
import type { Store } from './store.js';

/** What a job runs on. */
export interface Backend {
  readonly log: Log;
  readonly store: Store;
}

export interface Tuning {
  /** Milliseconds between the checkpoints of a task that has caught up. Under backlog they are further apart. */
  readonly checkpointInterval: number;
  /** Bytes of keyed state that the job keeps in memory, over all its tasks. */
  readonly cacheBytes: number;
  readonly journalMargin: JournalMargin;
  /** Milliseconds between a task's requests to trim its exchanges and publish its positions. */
  readonly housekeepingInterval: number;
}

export const DEFAULT_TUNING: Tuning = {
  checkpointInterval: 100,
  cacheBytes: 256 * 1024 * 1024,
  journalMargin: { millis: 10 * 60_000, bytes: 256 * 1024 * 1024 },
  housekeepingInterval: 2000,
};

/** All that the tasks of a running job share. */
export interface JobSetup extends Backend {
  /** As the user knows the job. `names.job` is the name that it is stored under. */
  readonly jobName: string;
  readonly jobId: string;
  readonly names: JobNames;
  readonly plan: Plan;
  readonly sources: ReadonlyMap<GraphNode, PreparedSource<unknown>>;
  /** For every node that is no source. */
  readonly factories: ReadonlyMap<GraphNode, OperatorFactory>;
  readonly tuning: Tuning;
  readonly logger: Logger;
  readonly clock: Clock;
  readonly values: Values;
  readonly parameters: Readonly<Record<string, string>>;
  readonly control: LocalControl;
  /** Asks the tasks to commit what they have and stop. */
  readonly signal: AbortSignal;
}
