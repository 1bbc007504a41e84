import type { KeyLayout } from '../keys/layout.js';
import type { JobContext, TaskContext } from './context.js';
import type { Position } from './log.js';

/** Where a stream's records come from. Creating one does no I/O. */
export interface Source<T> {
  /** Shown in plans and errors, such as `file flights.json`. */
  readonly name: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: T;
  /** @internal Whether its records carry timestamps with no assigner. */
  readonly timestamped: boolean;
  /** @internal Set if one task must read all of it. */
  readonly serial?: boolean;
  /** @internal Set if `prepare` will give a layout. */
  readonly keyed?: boolean;
  /** @internal Checks, once for the job and before anything is written, that the input can be read. */
  prepare(job: JobContext): Promise<PreparedSource<T>>;
}

/** Gives the state of one of `parallelism` new tasks, from those of all old ones. It calls `onRecords` if that holds any. */
export type Redistribute = (
  states: readonly unknown[],
  subtask: number,
  parallelism: number,
  onRecords?: () => void,
) => unknown;

export interface PreparedSource<T> {
  /** Without it the source's parallelism cannot change. */
  readonly redistribute?: Redistribute;
  /** Set if the input is already partitioned by key. Its tasks then own the key groups of their partitions. */
  readonly layout?: KeyLayout;
  /** `restored` is what `snapshot` returned for the last checkpoint, or undefined at the first start. */
  open(task: TaskContext, restored: unknown): Promise<SourceReader<T>>;
}

/** `more`: it made progress, so ask again. `waiting`: it will call `wake`. `ended`: all is emitted, for good. */
export type PollResult = 'more' | 'waiting' | 'ended';

/** One task's share of a source. It reads ahead in the background, within a bound, and emits only inside `poll`. */
export interface SourceReader<T> {
  /** Emits at most one batch, a few thousand records. Throws what went wrong in the background, in input order. */
  poll(out: SourceOutput<T>): PollResult;
  /** The position after all that was emitted, as plain data with a version. Called between polls. */
  snapshot(): unknown;
  /** The place of the record being emitted, for errors: `flights.json, line 7`. */
  where(): string;
  /** Present if it reads several partitions, each with an order and a watermark of its own. */
  readonly splits?: Splits;
  /** Whether more input is known to be on its way. A task under backlog commits less often. */
  readonly behind?: boolean;
  /** The offsets that `snapshot` stands for, if it reads topics. */
  positions?(): Position[];
  /** If it brings watermarks of its own: what keeps them from rising. */
  holdback?(): Holdback | undefined;
  close(): Promise<void> | void;
}

export interface Splits {
  /** Partition numbers. When partitions are added, a longer array takes its place. */
  readonly all: readonly number[];
  /** How messages refer to a split, such as `partition 3 of topic orders`. */
  describe?(split: number): string;
  /** The one whose record is being emitted. */
  readonly current: number;
  /** `behind`: it has records to read, or may have. `caught-up`: it is read to its present end. */
  status(split: number): 'behind' | 'caught-up' | 'ended';
  /** Asks for this split to be read first, because it holds the watermark back. */
  prefer(split: number): void;
}

/** The slowest of all that a watermark waits for. */
export interface Holdback {
  /** Such as `partition 3 of topic orders`. Undefined for an input that has no splits. */
  readonly what: string | undefined;
  readonly watermark: number;
  /** Whether it has records that are yet to be read. */
  readonly behind: boolean;
  /** Milliseconds since it last had a record or a backlog, if that is known. */
  readonly quietFor?: number;
  /** After so many milliseconds of quiet it stops holding time back. Undefined if it never does. */
  readonly idleAfter?: number;
  /** Set if it is a task of another job, whose own reports say more. */
  readonly writer?: WriterRef;
}

/** One task's share of a sink that writes a keyed topic. */
export interface WriterRef {
  readonly jobName: string;
  /** These two as in the writer's TaskContext. */
  readonly jobId: string;
  readonly generation: string;
  readonly operator: string;
  /** Its number in the sink, and how many write the topic in all. */
  readonly subtask: number;
  readonly of: number;
}

export interface SourceOutput<T> {
  /** `timestamp` is NO_TIMESTAMP if the record has none. */
  record(value: T, timestamp: number): void;
  watermark(watermark: number): void;
  idle(idle: boolean): void;
}
