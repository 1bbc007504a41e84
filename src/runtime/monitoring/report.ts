import type { Counters } from '../../base/counters.js';
import type { Position } from '../../contracts/log.js';
import type { WriterRef } from '../../contracts/source.js';

/** `restoring` and `restarting` lead to `running`, and that to any other. */
export type TaskState = 'restoring' | 'running' | 'restarting' | 'ended' | 'stopped' | 'failed';

/** What a task says about itself, as JSON. Nothing that a job computes depends on it. */
export interface TaskReport extends Readonly<Counters> {
  /** As in TaskContext, so that what a former job of this name left is not believed. */
  readonly generation: string;
  /** Its number, of so many in the job. */
  readonly task: number;
  readonly tasks: number;
  readonly stage: string;
  readonly subtask: number;
  /** Its own, of so many in the job. */
  readonly worker: string;
  readonly workers: number;
  readonly state: TaskState;
  readonly at: number;
  /** A worker that lives has sent a newer report by then. */
  readonly staleAt: number;
  readonly inputs: readonly InputReport[];
  readonly outputs: readonly OutputReport[];
  readonly time: TimeReport;
  /** Milliseconds in which it could not read because its output was full. The rate is in those for a second. */
  readonly blocked: Flow;
  readonly cache: { readonly hits: number; readonly misses: number; readonly bytes: number };
  readonly checkpoint: CheckpointFigures | null;
  readonly checkpoints: { readonly count: number; readonly millis: number; readonly bytes: number };
  readonly restarts: number;
  /** Records by run of `groupsPerBar` key groups. Runs with none are left out. */
  readonly skew: readonly (readonly [bar: number, records: number])[];
  readonly history: readonly Sample[];
  readonly problems: readonly Problem[];
}

export interface Flow {
  readonly total: number;
  readonly rate: number;
}

export interface InputReport extends Flow {
  /** A source's id, or an exchange's. */
  readonly id: string;
  readonly kind: 'source' | 'exchange' | 'carried';
  /** In offsets. Null if it reads no topic. */
  readonly lag: number | null;
  readonly positions: readonly Position[];
}

export interface OutputReport extends Flow {
  /** A sink's id, or an exchange's. */
  readonly id: string;
  readonly kind: 'sink' | 'exchange';
  readonly hold: Hold | null;
}

export interface TimeReport {
  /** Null once its input has ended. */
  readonly hold: Hold | null;
  /** An operator with a window or a timer that waits for the watermark, and the earliest time that is known to be due. */
  readonly waiting: { readonly operator: string; readonly until: number | null } | null;
  /** When the watermark last moved and when a record last came, or else when the task started. */
  readonly movedAt: number;
  readonly recordAt: number;
  /** Whether records have kept coming for long since it last moved. */
  readonly stalled: boolean;
}

/** The slowest of the places in a task where a watermark comes from. */
export interface Hold {
  /** `bare` is a source that has given no sign of watermarks. */
  readonly kind: 'exchange' | 'source' | 'bare' | 'strategy';
  /** The id of the exchange or the operator. */
  readonly id: string;
  /** Such as `partition 3 of topic orders`. */
  readonly what: string;
  readonly watermark: number | null;
  /** Whether all that the watermark waits for is idle. */
  readonly idle: boolean;
  /** Whether the watermark waits for others too. */
  readonly rivals: boolean;
  readonly behind: boolean;
  /** When it last had a record or a backlog, if that is known. */
  readonly quietSince?: number;
  readonly idleAfter?: number;
  /** The slowest subtask that sends into the exchange. */
  readonly sender?: number;
  readonly writer?: WriterRef;
}

export interface CheckpointFigures {
  readonly number: number;
  readonly at: number;
  readonly millis: number;
  /** Of the positions and the changed state. Output does not count. */
  readonly bytes: number;
}

/** It holds until the next one. The rates are those of sources and sinks. */
export type Sample = readonly [
  at: number,
  inRate: number,
  outRate: number,
  lag: number | null,
  checkpointMillis: number,
  checkpointBytes: number,
];

export interface Problem {
  readonly at: number;
  readonly level: 'warn' | 'error';
  readonly message: string;
  readonly worker: string;
  /** Null if it concerns the worker as a whole. */
  readonly task: string | null;
}

const MOST_BARS = 1024;

export function groupsPerBar(keyGroups: number): number {
  return Math.ceil(keyGroups / MOST_BARS);
}

export function taskName({ stage, subtask }: Pick<TaskReport, 'stage' | 'subtask'>): string {
  return `${stage}[${subtask}]`;
}

/** The state of a task that has a worker is only good for a while. */
export function stateAt({ state, staleAt }: TaskReport, now: number): TaskState | 'stale' {
  return now > staleAt && isActive(state) ? 'stale' : state;
}

export function isActive(state: string): boolean {
  return state === 'restoring' || state === 'running' || state === 'restarting';
}

/** JSON has no infinities. */
export function finite(time: number | undefined): number | null {
  return Number.isFinite(time) ? time! : null;
}

export function sum<T>(items: readonly T[], of: (item: T) => number): number {
  return items.reduce((total, item) => total + of(item), 0);
}

/** Null if none of the inputs reads a topic. */
export function lagOf(inputs: readonly InputReport[]): number | null {
  const lags = inputs.flatMap(({ kind, lag }) => (kind === 'source' && lag !== null ? [lag] : []));
  return lags.length === 0 ? null : sum(lags, (lag) => lag);
}
