/*
 * The JSON that the HTTP routes return. All routes take GET or HEAD. The page calls them by relative URLs, so it also
 * works behind a proxy that adds a path prefix.
 *
 *   api/jobs                            JobList
 *   api/job?name=                       JobView
 *   api/state?job=&key=[&operator=]     StateAnswer
 *
 * The job's name may be left out if the worker runs only one job. A failure has a status of 400 or more, and its body is
 * a Refusal. If a token is needed, the browser asks the user for it and sends it with each request (Basic
 * authentication), so the page's code never sees it.
 *
 * Times are milliseconds since 1970, and durations are milliseconds. Rates are per second, averaged over the last few
 * seconds. Names, keys, values and messages come from users, so a client must show them as text and never as markup.
 */
import type { OutlinedOperator } from '../../plan/outline.js';
import type { Diagnosis } from '../../runtime/monitoring/diagnosis/diagnosis.js';
import type { CheckpointFigures, Problem, TaskState } from '../../runtime/monitoring/report.js';
import type { KeyState } from '../../runtime/queries/key-state.js';

export interface Refusal {
  readonly error: { readonly code: string; readonly message: string };
}

/**
 * While a job is `starting`, it is connecting, waiting for its input to exist, or moving its state. Its view then has
 * no graph and no tasks.
 */
export type JobState = 'starting' | 'running' | 'ended' | 'stopped' | 'failed';

export interface JobList {
  /** The names of this worker's jobs. */
  readonly jobs: readonly string[];
}

/** What `keyshed status --json` prints for each job. */
export interface JobStatus {
  readonly name: string;
  readonly state: JobState;
  /** When this status was put together. Compute ages from this time, because the client's clock may differ. */
  readonly at: number;
  /** The number of workers, including spare workers that have no task. */
  readonly workers: number;
  /** In these totals, only records from sources count as input, and only records to sinks count as output. */
  readonly totals: Figures;
  readonly tasks: readonly TaskView[];
  /**
   * Explanations of what holds the watermarks back, stalled ones first. Empty if the job does not use event time, or
   * has ended.
   */
  readonly diagnoses: readonly Diagnosis[];
  /** Recent errors and warnings, newest first. */
  readonly errors: readonly Problem[];
}

/** All that the page shows of a job. */
export interface JobView extends JobStatus {
  readonly mode: 'embedded' | 'kafka';
  /** The worker that answered, as `host:pid`. */
  readonly worker: string;
  readonly stages: readonly StageView[];
  readonly exchanges: readonly ExchangeView[];
  /** The figures of up to the last three minutes, at even intervals, oldest first. */
  readonly history: readonly HistoryPoint[];
  /** The operators with keyed state. */
  readonly queryable: readonly { readonly operator: string; readonly stores: string; readonly keyType: string }[];
}

/** The figures of one task, or of several tasks added up. Tasks that are not running add nothing to a rate. */
export interface Figures {
  /** Records are counted from the moment when the task's current worker took it over. */
  readonly recordsIn: number;
  readonly recordsOut: number;
  readonly inRate: number;
  readonly outRate: number;
  /** The number of offsets that the task's sources have yet to read. Null if the task reads no topic. */
  readonly lag: number | null;
  /** The number of messages that wait in the task's input exchanges. Each holds up to 64 KiB of records. */
  readonly backlog: number;
  /**
   * The lowest of the tasks' watermarks, without those of idle tasks that later tasks do not wait for. Null before the
   * first watermark, and after the end of the input.
   */
  readonly watermark: number | null;
  /** The counts of late records, skipped records and dead letters cover all runs of the job. */
  readonly lateRecords: number;
  readonly skippedRecords: number;
  readonly deadLetters: number;
  /**
   * The share of time, from 0 to 1, in which the task could not read because its output was full. For several tasks it
   * is the highest share.
   */
  readonly backpressure: number;
  readonly cacheHits: number;
  readonly cacheMisses: number;
  readonly restarts: number;
  /** The most recent checkpoint of any of the tasks. */
  readonly checkpoint: CheckpointFigures | null;
}

export interface TaskView extends Figures {
  /** The stage's id and the subtask's index, such as `window-1[2]`. */
  readonly name: string;
  readonly stage: string;
  readonly subtask: number;
  /**
   * `stale` means that the task's worker has stopped reporting, and is probably dead. `unknown` means that the task has
   * never reported.
   */
  readonly state: TaskState | 'stale' | 'unknown';
  /** The worker that runs the task or last ran it, as `host:pid`. */
  readonly owner: string | null;
  readonly reportedAt: number | null;
}

export interface OperatorView extends OutlinedOperator {
  /** The stream method that created the operator, such as `map`. */
  readonly kind: string;
  readonly role: 'source' | 'operator' | 'sink';
  /** The rate at which a source emits records or a sink takes them. Null for other operators, which are not counted. */
  readonly rate: number | null;
}

export interface StageView {
  readonly id: string;
  readonly parallelism: number;
  readonly slotSharingGroup: string;
  /** A chain is a group of operators that call each other directly. Records pass between chains through queues. */
  readonly chains: readonly (readonly OperatorView[])[];
  readonly totals: Figures;
  /** Null if the stage has no keyed state. */
  readonly skew: Skew | null;
}

/** The data for a bar chart of records by key group, counted since the job got its current plan. */
export interface Skew {
  readonly keyGroups: number;
  /** This is 1 unless there are over 1,024 key groups. Bar i starts at key group `i * groupsPerBar`. */
  readonly groupsPerBar: number;
  /** The number of records in each bar. */
  readonly records: readonly number[];
  /** For each bar, the subtask that owns the bar's first key group. */
  readonly owners: readonly number[];
}

export interface ExchangeView {
  readonly id: string;
  /** `from` and `to` are the ids of the sending and the receiving operator. */
  readonly from: string;
  readonly to: string;
  readonly fromStage: string;
  readonly toStage: string;
  readonly partitioning: string;
  /** The rate at which records are sent into the exchange. */
  readonly rate: number;
  readonly backlog: number;
}

export interface HistoryPoint extends Pick<Figures, 'inRate' | 'outRate' | 'lag'> {
  readonly at: number;
  /** These two describe each task's latest checkpoint at that time: the longest duration, and the sum of the sizes. */
  readonly checkpointMillis: number;
  readonly checkpointBytes: number;
}

export interface StateAnswer {
  readonly job: string;
  /** Has an entry for each operator whose key type fits the key, even if the operator holds nothing for that key. */
  readonly states: readonly KeyState[];
}
