/*
 * What the HTTP routes answer. All take GET or HEAD. The page reaches them by relative URLs, so it works behind a prefix.
 *
 *   api/jobs                            JobList
 *   api/job?name=                       JobView
 *   api/state?job=&key=[&operator=]     StateAnswer
 *
 * The job's name may be left out where the worker runs only one. A failure has a status of 400 or more, and a Refusal.
 * Where a token is needed the browser asks for it and sends it by itself (Basic authentication), so the page never sees it.
 *
 * Times are milliseconds since 1970, durations are milliseconds, and rates are for a second, over the last few. Names,
 * keys, values and messages come from users, and must be shown as text.
 */
import type { OutlinedOperator } from '../../plan/outline.js';
import type { Diagnosis } from '../../runtime/monitoring/diagnosis/diagnosis.js';
import type { CheckpointFigures, Problem, TaskState } from '../../runtime/monitoring/report.js';
import type { KeyState } from '../../runtime/queries/key-state.js';

export interface Refusal {
  readonly error: { readonly code: string; readonly message: string };
}

/** `starting`: it connects, waits for its input to exist, or moves its state. Its view then has no graph and no tasks. */
export type JobState = 'starting' | 'running' | 'ended' | 'stopped' | 'failed';

export interface JobList {
  /** The names of this worker's jobs. */
  readonly jobs: readonly string[];
}

/** What `keyshed status --json` gives for a job. */
export interface JobStatus {
  readonly name: string;
  readonly state: JobState;
  /** When this was put together. Ages count from here, not from the reader's clock. */
  readonly at: number;
  /** Spare ones included. */
  readonly workers: number;
  /** Here records come in from sources and go out to sinks. Those that cross exchanges do not count. */
  readonly totals: Figures;
  readonly tasks: readonly TaskView[];
  /** Stalled ones first. Empty if the job does not use event time, or has ended. */
  readonly diagnoses: readonly Diagnosis[];
  /** Recent errors and warnings, newest first. */
  readonly errors: readonly Problem[];
}

export interface JobView extends JobStatus {
  readonly mode: 'embedded' | 'kafka';
  /** The worker that answered, as `host:pid`. */
  readonly worker: string;
  readonly stages: readonly StageView[];
  readonly exchanges: readonly ExchangeView[];
  /** Up to three minutes in even steps, oldest first. */
  readonly history: readonly HistoryPoint[];
  /** The operators with keyed state. */
  readonly queryable: readonly { readonly operator: string; readonly stores: string; readonly keyType: string }[];
}

/** Of a task, or summed over several. Tasks that do not run add nothing to a rate. */
export interface Figures {
  /** Since the task's present worker took it. */
  readonly recordsIn: number;
  readonly recordsOut: number;
  readonly inRate: number;
  readonly outRate: number;
  /** Offsets that its sources have yet to read. Null if it reads no topic. */
  readonly lag: number | null;
  /** Messages that wait in the exchanges before it, each with up to 64 KiB of records. */
  readonly backlog: number;
  /** The lowest. Null before the first, and after the end of input. */
  readonly watermark: number | null;
  /** These three count over all runs of the job. */
  readonly lateRecords: number;
  readonly skippedRecords: number;
  readonly deadLetters: number;
  /** The share of time, from 0 to 1, in which it could not read because its output was full. The highest. */
  readonly backpressure: number;
  readonly cacheHits: number;
  readonly cacheMisses: number;
  readonly restarts: number;
  /** The newest. */
  readonly checkpoint: CheckpointFigures | null;
}

export interface TaskView extends Figures {
  /** Such as `window-1[2]`. */
  readonly name: string;
  readonly stage: string;
  readonly subtask: number;
  /** `stale`: its worker has stopped reporting, and is probably dead. `unknown`: it has never reported. */
  readonly state: TaskState | 'stale' | 'unknown';
  /** The worker that runs it or last ran it, as `host:pid`. */
  readonly owner: string | null;
  readonly reportedAt: number | null;
}

export interface OperatorView extends OutlinedOperator {
  /** The method that made it, such as `map`. */
  readonly kind: string;
  readonly role: 'source' | 'operator' | 'sink';
  /** What a source emits or a sink takes. Null for the operators between them, which are not counted. */
  readonly rate: number | null;
}

export interface StageView {
  readonly id: string;
  readonly parallelism: number;
  readonly slotSharingGroup: string;
  /** Operators that call each other directly. Queues lie between the chains. */
  readonly chains: readonly (readonly OperatorView[])[];
  readonly totals: Figures;
  /** Null if the stage has no keyed state. */
  readonly skew: Skew | null;
}

/** Records by key group, since the job got its present plan. */
export interface Skew {
  readonly keyGroups: number;
  /** 1, unless there are over 1,024 key groups. Bar i starts at key group `i * groupsPerBar`. */
  readonly groupsPerBar: number;
  /** By bar: its records, and the subtask that owns its first key group. */
  readonly records: readonly number[];
  readonly owners: readonly number[];
}

export interface ExchangeView {
  readonly id: string;
  /** Operators. */
  readonly from: string;
  readonly to: string;
  readonly fromStage: string;
  readonly toStage: string;
  readonly partitioning: string;
  /** Of the records that are sent into it. */
  readonly rate: number;
  readonly backlog: number;
}

export interface HistoryPoint extends Pick<Figures, 'inRate' | 'outRate' | 'lag'> {
  readonly at: number;
  /** Of the tasks' latest checkpoints: the longest, and the sum of their sizes. */
  readonly checkpointMillis: number;
  readonly checkpointBytes: number;
}

export interface StateAnswer {
  readonly job: string;
  /** One for each operator whose key type the key fits, also if that holds nothing for it. */
  readonly states: readonly KeyState[];
}
