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
  /**
   * Applies each change whose group is at the version before it, and gives each group's version afterwards. It must be
   * done with their bytes by then.
   */
  apply(stage: StageRef, changes: readonly GroupChange[]): Promise<number[]>;
  /**
   * Pages through the fields of a group, about a thousand at a time: begin with no cursor, and pass on each page's
   * `next` until there is none. A field that is there all along comes at least once. If the server behind the cursor
   * has changed, the pages start again by themselves. They show one state of the group only if all have one version.
   */
  dump(stage: StageRef, group: number, cursor?: string): Promise<DumpPage>;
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

export interface DumpPage {
  readonly version: number;
  /** In no order, and without the version. A page may be empty though more follow. */
  readonly fields: [field: Buffer, value: Buffer][];
  readonly next: string | undefined;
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

export function bytesOf({ setFields, deleteFields, addMembers, removeMembers }: GroupChange): number {
  return setFields.length + deleteFields.length + addMembers.length + removeMembers.length;
}
