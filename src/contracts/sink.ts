import type { AnyKeyType } from '../keys/key-type.js';
import type { JobContext } from './context.js';
import type { OperatorFactory } from './operator.js';
import type { Redistribute } from './source.js';

/** Where a stream's records go. Creating one does no I/O. */
export interface Sink<T> {
  /** Shown in plans and errors, such as `topic hottest`. */
  readonly name: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: (value: T) => void;
  readonly keyed?: false;
  /** @internal Describes what its operator stores. Without it, that is not taken into a new plan. */
  readonly stores?: string;
  /** @internal Divides what it stores among another number of tasks. */
  readonly redistribute?: Redistribute;
  /** @internal Sets the destination up, once for the job, and gives the operator that writes to it. */
  prepare(job: JobContext): Promise<OperatorFactory<T, never>>;
}

/** A sink that spreads records by the key of a keyed stream itself, so that they need no exchange to reach it. */
export interface KeyedSink<T> {
  readonly name: string;
  /** Carries the type of the records for the compiler. It is never set. */
  readonly '~record'?: (value: T) => void;
  readonly keyed: true;
  /** @internal `keyGroups` is the maxParallelism, if the user set one. */
  prepare(job: JobContext, keys: { keyType: AnyKeyType; keyGroups?: number }): Promise<OperatorFactory<T, never>>;
}
