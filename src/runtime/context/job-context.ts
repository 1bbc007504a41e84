// What the runtime knows about a job, at each step of its start. Each type adds to the one before it:
//
//   Backend      the servers
//   JobAccess    + the job's name and settings       enough for a command such as `keyshed status`
//   PlannedJob   + the plan and its sources          enough to restore a savepoint
//   RunningJob   + the generation and the operators  enough to start tasks
//
// A single task gets a TaskSetup (task/task-setup.ts), which adds what its worker shares among its tasks.

import type { Logger } from '../../base/logger.js';
import type { RegistrySettings } from '../../contracts/context.js';
import type { Log } from '../../contracts/log.js';
import type { OperatorFactory } from '../../contracts/operator.js';
import type { PreparedSource } from '../../contracts/source.js';
import type { GraphNode } from '../../plan/graph.js';
import type { Plan } from '../../plan/plan.js';
import type { Store } from '../../state/store.js';
import type { Clock } from '../../time/clock.js';
import type { Values } from '../../values/values.js';
import type { CurrentGeneration } from './generation.js';
import type { JobNames } from './names.js';
import type { Tuning } from './tuning.js';

/** The servers that a job runs on, or their in-memory stand-ins in embedded mode. */
export interface Backend {
  readonly log: Log;
  readonly store: Store;
  readonly schemaRegistry?: RegistrySettings;
}

/** What a worker or a command needs to reach a job's stored data. It does not need the job's code. */
export interface JobAccess extends Backend {
  /** The name that the user gave the job, for messages. */
  readonly jobName: string;
  /** The names of the job's topics, groups and Redis keys. `names.job` is the name that the job is stored under. */
  readonly names: JobNames;
  readonly tuning: Tuning;
  readonly logger: Logger;
  /** Aborted when the job, or the command, is to stop. */
  readonly signal: AbortSignal;
}

/** A job whose sources have been checked and whose graph has been cut into stages. Nothing has been written yet. */
export interface PlannedJob extends JobAccess {
  readonly plan: Plan;
  readonly sources: ReadonlyMap<GraphNode, PreparedSource<unknown>>;
  /** Copies and encodes records and state with the job's own serializers. */
  readonly values: Values;
  /** Whether stored state that no operator of this plan takes over may be dropped. Otherwise the plan is refused. */
  readonly allowDropping: boolean;
}

/** A job whose plan is the current generation in Kafka and Redis, so that its tasks can start. */
export interface RunningJob extends PlannedJob {
  readonly generation: CurrentGeneration;
  /** Creates the operator of each node that is not a source. */
  readonly factories: ReadonlyMap<GraphNode, OperatorFactory>;
  /** Gives processing time. Tests replace it. */
  readonly clock: Clock;
  /** The job's parameters, such as those given with `--param`. */
  readonly parameters: Readonly<Record<string, string>>;
}
