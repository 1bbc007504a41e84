import type { AnyKeyType } from '../keys/key-type.js';
import type { JobContext } from './context.js';
import type { OperatorFactory } from './operator.js';
import type { Redistribute } from './source.js';

/**
 * A destination for a stream's records, such as a Kafka topic or a folder of files. Get one from `kafkaSink`,
 * `fileSink` or `discardingSink`, and pass it to `sinkTo`. Creating a sink does no I/O; the destination is set up when
 * the job starts. To write records with your own code, pass a function to `addSink` instead.
 *
 * @example
 * ```ts
 * const sink: Sink<string> = discardingSink();
 * env.fromCollection(['a', 'b']).sinkTo(sink);
 * ```
 */
export interface Sink<T> {
  /** How plans and error messages refer to the sink, such as `topic hottest`. */
  readonly name: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: (value: T) => void;
  /** Lets the compiler tell a sink from a source. It is never set. */
  readonly '~sink'?: true;
  /** False or absent, which tells this kind of sink apart from a KeyedSink. */
  readonly keyed?: false;
  /** @internal Describes what the sink's operator stores. If it is absent, a new plan does not inherit that state. */
  readonly stores?: string;
  /** @internal Divides the sink's stored state among a different number of tasks. */
  readonly redistribute?: Redistribute;
  /**
   * @internal Sets up the destination before the tasks start, and returns the factory of the operator that writes to
   * it.
   */
  prepare(job: JobContext): Promise<OperatorFactory<T, never>>;
}

/**
 * A sink that chooses each record's partition by the record's key, such as `keyedTopicSink`. It takes its key from the
 * stream, so call `keyBy` right before `sinkTo`. Each task writes directly to all partitions, so that `keyBy` needs no
 * intermediate topic.
 */
export interface KeyedSink<T> {
  /** How plans and error messages refer to the sink. */
  readonly name: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: (value: T) => void;
  /** Lets the compiler tell a sink from a source. It is never set. */
  readonly '~sink'?: true;
  /** Always true, which tells this kind of sink apart from a plain Sink. */
  readonly keyed: true;
  /** @internal Like `Sink.prepare`. `keyGroups` is the maxParallelism, if the user set one. */
  prepare(job: JobContext, keys: { keyType: AnyKeyType; keyGroups?: number }): Promise<OperatorFactory<T, never>>;
}
