/**
 * The Store is the runtime's interface to Redis. It is implemented in connectors/redis and, for the embedded mode, in
 * connectors/memory. It holds only state that a Kafka transaction has committed.
 *
 * For each key group it holds a map of fields, a sorted set of members, and a version that counts the changes applied
 * so far. A group that was never written has version 0. Each request acts on one group, atomically. Replies come in the
 * order of the requests.
 *
 * Every call can safely be repeated. During an outage a call waits without limit, and throws REDIS_UNAVAILABLE only if
 * the Store is closed meanwhile. A permanent failure throws REDIS_REFUSED.
 */
export interface Store {
  /** Reads fields together with their group's version. A missing field gives null. */
  read(stage: StageRef, requests: readonly FieldRequest[]): Promise<Versioned<Buffer | null>[]>;
  /** Reads ranges of sorted-set members together with their group's version. */
  scan(stage: StageRef, requests: readonly RangeRequest[]): Promise<Versioned<Buffer>[]>;
  /**
   * Applies each change if its group has exactly the preceding version, and ignores it otherwise. Returns each group's
   * version afterwards. Once the promise resolves the caller reuses the changes' buffers, so the Store must not keep
   * them.
   */
  apply(stage: StageRef, changes: readonly GroupChange[]): Promise<number[]>;
  /**
   * Reads the fields of a group in pages of about a thousand. Start without a cursor, and pass each page's `next` until
   * that is undefined. A field that exists the whole time is returned at least once. If another server has taken over
   * since the cursor was issued, the pages start again from the beginning. The pages form a consistent snapshot only if
   * they all have the same version.
   */
  dump(stage: StageRef, group: number, cursor?: string): Promise<DumpPage>;
  /** Reads a record, which is a small named value that belongs to the job as a whole and not to a key group. */
  getRecord(job: string, name: string): Promise<Buffer | undefined>;
  setRecord(job: string, name: string, value: Buffer): Promise<void>;
  /** Removes all that the job has stored. */
  dropJob(job: string): Promise<void>;
  close(): Promise<void>;
}

/** Identifies the stage whose key groups a request refers to. */
export interface StageRef {
  readonly job: string;
  readonly stage: string;
}

export interface FieldRequest {
  readonly group: number;
  /** The name `version` is reserved. An empty list reads only the group's version. */
  readonly fields: readonly string[];
}

/** Asks for the first `limit` members from `from` up to, but not including, `to`, in byte order. */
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
  /** In any order, and without the field `version`. A page may be empty even though more pages follow. */
  readonly fields: [field: Buffer, value: Buffer][];
  readonly next: string | undefined;
}

/**
 * What one checkpoint changed in one key group. Each list is in the format of a ByteList: byte strings, each preceded
 * by its length as four big-endian bytes. In that form it passes through the journal and into Redis without being
 * parsed. No field or member appears in more than one list.
 */
export interface GroupChange {
  readonly group: number;
  /** The group's version after this change. */
  readonly version: number;
  /** Field names and values, alternating. */
  readonly setFields: Buffer;
  readonly deleteFields: Buffer;
  readonly addMembers: Buffer;
  readonly removeMembers: Buffer;
}

export function bytesOf({ setFields, deleteFields, addMembers, removeMembers }: GroupChange): number {
  return setFields.length + deleteFields.length + addMembers.length + removeMembers.length;
}
