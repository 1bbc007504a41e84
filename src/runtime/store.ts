/**
 * The Store is Redis as the runtime sees it. It holds only what a Kafka transaction has committed.
 *
 * A key group is a map of fields, a sorted set of members, and a version that counts the changes applied to it. An
 * untouched group has version 0. Each request below acts on one group in one atomic step.
 *
 * Every call may be repeated safely. An implementation waits out an outage until it is closed, and then throws
 * REDIS_UNAVAILABLE; what trying again cannot mend is REDIS_REFUSED.
 */
export interface Store {
  read(stage: StageRef, requests: readonly FieldRequest[]): Promise<Versioned<Buffer | null>[]>;
  scan(stage: StageRef, requests: readonly RangeRequest[]): Promise<Versioned<Buffer>[]>;
  /** Applies each change whose group is at the version before it, and gives each group's version afterwards. */
  apply(stage: StageRef, changes: readonly GroupChange[]): Promise<number[]>;
  /** A small named value that belongs to the job as a whole. */
  getRecord(job: string, name: string): Promise<Buffer | undefined>;
  setRecord(job: string, name: string, value: Buffer): Promise<void>;
  /** Removes all that the job has stored. */
  dropJob(job: string): Promise<void>;
  close(): Promise<void>;
}

export interface StageRef {
  readonly job: string;
  readonly stage: string;
}

export interface FieldRequest {
  readonly group: number;
  /** No field is named `version`. With none, the request reads just the version. */
  readonly fields: readonly string[];
}

/** The first `limit` members from `from` up to, but not including, `to`, in byte order. */
export interface RangeRequest {
  readonly group: number;
  readonly from: Buffer;
  readonly to: Buffer;
  readonly limit: number;
}

export interface Versioned<T> {
  readonly version: number;
  readonly items: readonly T[];
}

/**
 * What one checkpoint changed in one key group. Each list is a run of byte strings, each behind its length as four
 * big-endian bytes, so that it travels through the journal and into Redis without being taken apart. No field or
 * member is in two lists.
 */
export interface GroupChange {
  readonly group: number;
  readonly version: number;
  /** Field, value, field, value… */
  readonly setFields: Buffer;
  readonly deleteFields: Buffer;
  readonly addMembers: Buffer;
  readonly removeMembers: Buffer;
}
