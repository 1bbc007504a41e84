import type { Counters } from '../../base/counters.js';
import type { Position } from '../../contracts/log.js';
import type { WriterRef } from '../../contracts/source.js';
import type { TimerEffect } from './timer-effects.js';

/** A task starts as `restoring`, and is `restarting` while it recovers from an error. Both lead to `running`. */
export type TaskState = 'restoring' | 'running' | 'restarting' | 'ended' | 'stopped' | 'failed';

/**
 * A task's status and figures, which workers share as JSON. No result of the job depends on a report. Clock times are
 * in milliseconds since 1970.
 */
export interface TaskReport extends Readonly<Counters> {
  /**
   * The generation's tag, as in TaskContext. It lets readers ignore a report left by an earlier job of the same name.
   */
  readonly generation: string;
  /** The task's number, and the number of tasks in the job. */
  readonly task: number;
  readonly tasks: number;
  readonly stage: string;
  readonly subtask: number;
  /** The worker that runs the task, and the number of workers in the job. */
  readonly worker: string;
  readonly workers: number;
  readonly state: TaskState;
  readonly at: number;
  /** A live worker sends a newer report before this time. After it, this report is no longer trusted. */
  readonly staleAt: number;
  readonly inputs: readonly InputReport[];
  readonly outputs: readonly OutputReport[];
  readonly time: TimeReport;
  /**
   * Milliseconds for which the task could not read because its output was full. The rate is milliseconds per second.
   */
  readonly blocked: Flow;
  readonly cache: { readonly hits: number; readonly misses: number; readonly bytes: number };
  /** The latest checkpoint. `checkpoints` has the totals of all that the task has committed in this process. */
  readonly checkpoint: CheckpointFigures | null;
  readonly checkpoints: { readonly count: number; readonly millis: number; readonly bytes: number };
  readonly restarts: number;
  /** The records processed, by key group. Each bar covers `groupsPerBar` key groups, and empty bars are left out. */
  readonly skew: readonly (readonly [bar: number, records: number])[];
  readonly history: readonly Sample[];
  readonly problems: readonly Problem[];
}

/** A running total, and its recent increase per second. */
export interface Flow {
  readonly total: number;
  readonly rate: number;
}

export interface InputReport extends Flow {
  /** The id of the source or the exchange. */
  readonly id: string;
  readonly kind: 'source' | 'exchange' | 'carried';
  /** How many offsets are yet to be read. Null if the input is not a topic, or its lag has not been measured. */
  readonly lag: number | null;
  readonly positions: readonly Position[];
}

export interface OutputReport extends Flow {
  /** The id of the sink or the exchange. */
  readonly id: string;
  readonly kind: 'sink' | 'exchange';
  readonly hold: Hold | null;
}

/** How event time is advancing in a task. */
export interface TimeReport {
  /** What holds the task's watermark back. Null once the task's input has ended. */
  readonly hold: Hold | null;
  readonly waiting: Waiting | null;
  /** When the watermark last moved, and when the last record came. Both start as the time when the task started. */
  readonly movedAt: number;
  readonly recordAt: number;
  /** Whether records have kept coming for a long time without moving the watermark. */
  readonly stalled: boolean;
  /** When the watermark rose the last two times, oldest first, since `hold` began to describe its present input. */
  readonly rises?: readonly number[];
}

/** An operator whose window or timer waits for the watermark. */
export interface Waiting {
  readonly operator: string;
  /** The earliest time that is known to be due, and what happens then, if that is known. */
  readonly until: number | null;
  readonly effects?: readonly TimerEffect[];
  /** When a window or a user's timer fires. `isNext` is false if keys that were not looked at may fire one earlier. */
  readonly firing?: { readonly at: number; readonly isNext: boolean };
}

/** What holds a watermark back: of the places where watermarks enter a task, the one that is furthest behind. */
export interface Hold {
  /**
   * `strategy` is an operator that generates watermarks. `bare` is a source that shows no sign of having watermarks.
   */
  readonly kind: 'exchange' | 'source' | 'bare' | 'strategy';
  /** The id of the exchange or the operator. */
  readonly id: string;
  /** The place in words, such as `partition 3 of topic orders`. */
  readonly what: string;
  /** The watermark that is held back. It may be ahead of this place's own, for example if all inputs are idle. */
  readonly watermark: number | null;
  /** Whether everything that the watermark depends on is idle. */
  readonly idle: boolean;
  /** Whether the watermark also depends on other inputs, partitions or senders. */
  readonly rivals: boolean;
  /** Whether this place has records that are yet to be read. */
  readonly behind: boolean;
  /** When this place last had a record or a backlog, if that is known. */
  readonly quietSince?: number;
  /** Milliseconds without a record after which this place counts as idle, if the job has set that. */
  readonly idleAfter?: number;
  /** For an exchange: the sending subtask that is furthest behind. */
  readonly sender?: number;
  /** For a keyed topic: the writing task that is furthest behind. */
  readonly writer?: WriterRef;
  /** Whether watermark alignment has paused the reading of this place. */
  readonly paused?: boolean;
  /** For a watermark strategy: the ids of the exchanges through which its records enter the task. */
  readonly fedBy?: readonly string[];
  /** For each exchange and keyed topic that the watermark depends on: the idle sender that it would wait for longest. */
  readonly leftOut?: readonly LeftOutInput[];
}

/** Names the task at the other end of an exchange or a keyed topic. */
export type Upstream = Pick<Hold, 'id' | 'what' | 'sender' | 'writer'>;

/** A sender that a watermark passes only once it has shown that it has no unread records. See time/idle-guard.ts. */
export interface LeftOutInput extends Upstream {
  /** When it last showed that, or null if it has not done so yet. */
  readonly caughtUpAt: number | null;
}

export interface CheckpointFigures {
  readonly number: number;
  readonly at: number;
  readonly millis: number;
  /** The size of the snapshot and of the changes to state. Output is not counted. */
  readonly bytes: number;
}

/** One point of a task's history, valid until the next. `inRate` is that of its sources, and `outRate` of its sinks. */
export type Sample = readonly [
  at: number,
  inRate: number,
  outRate: number,
  lag: number | null,
  checkpointMillis: number,
  checkpointBytes: number,
];

/**
 * A warning or an error that was logged recently. It is not a Diagnosis, which explains why a watermark stands still.
 */
export interface Problem {
  readonly at: number;
  readonly level: 'warn' | 'error';
  readonly message: string;
  readonly worker: string;
  /** The task's name, or null if the problem concerns the worker as a whole. */
  readonly task: string | null;
}

const MOST_BARS = 1024;

/** How many key groups share one bar of the skew chart. */
export function groupsPerBar(keyGroups: number): number {
  return Math.ceil(keyGroups / MOST_BARS);
}

export function taskName({ stage, subtask }: Pick<TaskReport, 'stage' | 'subtask'>): string {
  return `${stage}[${subtask}]`;
}

/** The task's state, or 'stale' if the report says that it is active but is too old to be trusted. */
export function stateAt({ state, staleAt }: TaskReport, now: number): TaskState | 'stale' {
  return now > staleAt && isActive(state) ? 'stale' : state;
}

export function isActive(state: string): boolean {
  return state === 'restoring' || state === 'running' || state === 'restarting';
}

/** Turns an infinite or missing time into null, because JSON cannot hold infinities. */
export function finite(time: number | undefined): number | null {
  return Number.isFinite(time) ? time! : null;
}

export function sum<T>(items: readonly T[], of: (item: T) => number): number {
  return items.reduce((total, item) => total + of(item), 0);
}

/** The total lag of the sources among these inputs. Null if no source has a known lag. */
export function lagOf(inputs: readonly InputReport[]): number | null {
  const lags = inputs.flatMap(({ kind, lag }) => (kind === 'source' && lag !== null ? [lag] : []));
  return lags.length === 0 ? null : sum(lags, (lag) => lag);
}
