import type { FieldKind, PathStep } from '../keys/field-kinds.js';
import type { KeyLayout } from '../keys/layout.js';
import type { JobContext, TaskContext } from './context.js';
import type { Position } from './log.js';

/**
 * An origin of records, such as a Kafka topic or a file. Get one from `kafkaSource`, `keyedTopicSource` or
 * `fileSource`, and pass it to `env.fromSource`. Creating a source does no I/O; the input is opened when the job
 * starts. To produce records with your own code, pass a SourceFunction to `env.addSource` instead.
 *
 * @example
 * ```ts
 * const orders: Source<{ id: string; amount: number }> = fileSource({ path: 'orders.jsonl' });
 * env.fromSource(orders).print();
 * ```
 */
export interface Source<T> {
  /** How plans and error messages refer to the source, such as `file flights.json`. */
  readonly name: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: T;
  /** Lets the compiler tell a source from a sink. It is never set. */
  readonly '~source'?: true;
  /** @internal Whether the source's records have timestamps even without a timestamp assigner. */
  readonly timestamped: boolean;
  /** @internal True if the input cannot be divided, so that a single task must read all of it. */
  readonly serial?: boolean;
  /** @internal True if the input is already partitioned by key. `prepare` then returns its layout. */
  readonly keyed?: boolean;
  /** @internal What the source's schemas say about the field at this path of its records. */
  declarationOf?(path: readonly PathStep[]): FieldDeclaration[];
  /** @internal Checks that the input can be read. It runs before the tasks start and before anything is written. */
  prepare(job: JobContext): Promise<PreparedSource<T>>;
}

/** What one source, or one type that was given to `returns`, says about a field of the records. */
export interface FieldDeclaration {
  /** Empty while nothing is known. It grows as this process meets the schemas that only a registry has. */
  readonly kinds: ReadonlySet<FieldKind>;
  /**
   * Present if `kinds` can grow. While `kinds` is empty, it searches the source's input for a schema with the field.
   */
  readonly lookUp?: (job: JobContext) => Promise<void>;
}

/**
 * Divides an operator's or a source's stored state when the parallelism changes. Given the `states` of all old tasks,
 * it returns the state of the new task number `subtask` out of `parallelism`.
 *
 * It must call `onRecords` if the returned state contains records. The runtime then checks that those records may be
 * moved to another task without regard to their keys.
 */
export type Redistribute = (
  states: readonly unknown[],
  subtask: number,
  parallelism: number,
  onRecords?: () => void,
) => unknown;

/** A source whose input has been checked, and from which each task can open its reader. */
export interface PreparedSource<T> {
  /** If this is absent, the source's parallelism cannot be changed once the job has state. */
  readonly redistribute?: Redistribute;
  /**
   * Present if the input is already partitioned by key. Each task then owns the key groups of the partitions it reads.
   */
  readonly layout?: KeyLayout;
  /**
   * Opens one task's reader, at each start and restart of the task. `restored` is what `SourceReader.snapshot` returned
   * for the last committed checkpoint, or undefined at the first start.
   */
  open(task: TaskContext, restored: unknown): Promise<SourceReader<T>>;
}

/**
 * What the task should do after polling a reader:
 * - more: the reader made progress, so poll it again.
 * - waiting: the reader has nothing now, and will call the task's `wake` when that changes.
 * - ended: the reader has emitted all of its input, and will never have more.
 */
export type PollResult = 'more' | 'waiting' | 'ended';

/**
 * Reads one task's share of a source. It may fetch a bounded amount ahead in the background, but it emits records only
 * during `poll`. An error thrown by a method stops the task.
 */
export interface SourceReader<T> {
  /**
   * Emits at most one batch of a few thousand records. If background reading has failed, `poll` first emits the records
   * that came before the failure, and then throws the error.
   *
   * A reader with `splits` takes the batch from one split, and from none for which `isPaused` returns true.
   */
  poll(out: SourceOutput<T>, isPaused?: (split: number) => boolean): PollResult;
  /**
   * Returns the position after the last emitted record, as plain data with a format version. It is called only between
   * polls. A reader that is opened with this value must go on with the next record.
   */
  snapshot(): unknown;
  /** Says where the record being emitted came from, for error messages: `flights.json, line 7`. */
  where(): string;
  /** Present if the reader reads several partitions, each of which has its own order and its own watermark. */
  readonly splits?: Splits;
  /** Whether the reader knows of input that it has not yet emitted. A task with such a backlog commits less often. */
  readonly behind?: boolean;
  /**
   * For a reader that cannot tell whether it is `behind`: whether it has events at hand that it has not yet emitted.
   */
  readonly hasEventsReady?: boolean;
  /**
   * Looks up where the input ends now. Once the reader has emitted all records up to there, `caughtUpAt` gives `time`.
   * A reader without these two methods counts as caught up after its next poll.
   */
  checkEnds?(time: number): Promise<void>;
  /** The latest clock time for which all input that existed then is known to be emitted. See time/idle-guard.ts. */
  caughtUpAt?(): number;
  /** For a reader of Kafka topics: the offsets that correspond to `snapshot`. */
  positions?(): Position[];
  /** For a reader that emits its own watermarks: reports the input that keeps them from rising. */
  holdback?(): Holdback | undefined;
  /** For a reader of a keyed topic: reports the idle writer that has gone longest without showing that it still is. */
  stalestWriter?(): (Holdback & { readonly caughtUpAt: number }) | undefined;
  /** Stops all background reading. It is called when the task stops, for whatever reason. */
  close(): Promise<void> | void;
}

/** The splits that one reader reads. A split is a part of the input with its own order, such as a Kafka partition. */
export interface Splits {
  /** The numbers of the splits. When splits are added this array is replaced, never changed in place. */
  readonly all: readonly number[];
  /** How messages refer to a split, such as `partition 3 of topic orders`. */
  describe?(split: number): string;
  /** The split that the record being emitted came from. */
  readonly current: number;
  /**
   * How far a split has been read:
   * - behind: it has unread records, or the reader does not know yet.
   * - caught-up: it has been read to its current end, and may get more records.
   * - ended: it will have no more records.
   */
  status(split: number): 'behind' | 'caught-up' | 'ended';
  /** Asks for this split to be read first, because it holds the watermark back. */
  prefer(split: number): void;
  /** As the reader's `caughtUpAt`, for one split. */
  caughtUpAt?(split: number): number;
}

/**
 * Describes the slowest of the inputs that a watermark waits for. Monitoring uses it to explain why time stands still.
 */
export interface Holdback {
  /** Names the input, such as `partition 3 of topic orders`. Undefined if the source has no splits. */
  readonly what: string | undefined;
  /** The number of the split, if the input is one. */
  readonly split?: number;
  readonly watermark: number;
  /** Whether the input has unread records. */
  readonly behind: boolean;
  /** Milliseconds since the input last had a record or a backlog, if that is known. */
  readonly quietFor?: number;
  /** After this many quiet milliseconds the input counts as idle and is no longer waited for. Undefined means never. */
  readonly idleAfter?: number;
  /** Present if the input is a task of another job that writes a keyed topic. That task's own reports say more. */
  readonly writer?: WriterRef;
}

/** Identifies one task of a sink that writes a keyed topic. */
export interface WriterRef {
  readonly jobName: string;
  /** `jobId` and `generation` have the same values as in the writing task's TaskContext. */
  readonly jobId: string;
  readonly generation: string;
  /** The id of the sink's operator. */
  readonly operator: string;
  /** The task's number among the sink's tasks. */
  readonly subtask: number;
  /** How many tasks write the topic in all. */
  readonly of: number;
}

/** Where a SourceReader emits to. The methods mean the same as those of a Channel. */
export interface SourceOutput<T> {
  /** `timestamp` is NO_TIMESTAMP if the record has none. */
  record(value: T, timestamp: number): void;
  watermark(watermark: number): void;
  idle(idle: boolean): void;
}
