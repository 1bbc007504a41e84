/**
 * The Log is the runtime's interface to Kafka: partitioned topics, reads of committed records, transactions and
 * consumer groups. It is implemented in connectors/kafka and, for the embedded mode, in connectors/memory.
 *
 * An implementation retries transient failures itself. Every error that it throws is a KeyshedError with one of these
 * codes:
 * - KAFKA_UNAVAILABLE: Kafka did not answer in time. A write or a commit may or may not have taken effect.
 * - FENCED: a newer writer has taken over the transactional id, or the transaction timed out. The caller cannot tell
 *   which of the two happened.
 * - KAFKA_REFUSED, RECORD_TOO_LARGE, INVALID_TIMESTAMP, TOPIC_MISSING, INPUT_LOST, CORRUPT_DATA, UNKNOWN_FORMAT: the
 *   failure is permanent, and a retry cannot help.
 */
export interface Log {
  /**
   * Creates the topic unless it exists. Returns the topic's actual partition count and settings, which may differ from
   * `spec` if it existed. Its partitions are ready for use when the promise resolves.
   */
  ensureTopic(spec: TopicSpec): Promise<TopicInfo>;
  /** Returns undefined if the topic does not exist. It never creates a topic. */
  describeTopic(topic: string): Promise<TopicInfo | undefined>;
  /**
   * Returns the sorted names of all topics that this client may see, except Kafka's internal ones. A topic that was
   * just created may be missing for a moment.
   */
  listTopics(): Promise<string[]>;
  /**
   * Returns the partition count of each of these topics that exists. It asks a single broker, whose answer may be
   * slightly out of date.
   */
  partitionCounts(topics: readonly string[]): Promise<Map<string, number>>;
  /** Deletes a topic. It is not an error if the topic does not exist. */
  deleteTopic(topic: string): Promise<void>;
  /** Returns one offset for each partition of the topic, in partition order. */
  offsets(topic: string, at: OffsetQuery): Promise<number[]>;
  /**
   * Starts to read the committed records of a partition, beginning at `offset`. The reader calls `wake` whenever it has
   * something new to report, including a failure. It runs until it or the Log is closed.
   */
  read(from: TopicPartition, offset: number, wake: () => void): LogReader;
  /**
   * Opens a writer, and fences every earlier writer with the same transactional id, so that none of them can commit
   * again. When the promise resolves, their last transaction has been either committed or aborted.
   */
  openWriter(transactionalId: string): Promise<LogWriter>;
  /** Deletes the partition's records before `offset`. */
  trim(from: TopicPartition, offset: number): Promise<void>;
  /**
   * Stores positions as a consumer group's offsets, so that tools can show the job's lag. Recovery never reads them.
   */
  publishPositions(group: string, positions: readonly Position[]): Promise<void>;
  /** Returns a consumer group's stored offsets, in any order. The list is empty if the group does not exist. */
  groupPositions(group: string): Promise<Position[]>;
  /**
   * Returns at once, and joins the group in the background. No callback in `options` runs before this method returns.
   */
  joinGroup(options: GroupOptions): GroupMember;
  /**
   * Deletes a group and its offsets. A missing group is not an error. Throws KAFKA_REFUSED if the group has members.
   */
  deleteGroup(group: string): Promise<void>;
  /** Leaves all groups and ends all reads and writes. Afterwards nothing of this Log keeps the process alive. */
  close(): Promise<void>;
}

/**
 * The settings and callbacks of one member of a group.
 *
 * Whenever a member joins or leaves, the group rebalances: all members join again, and one of them, the leader, gives
 * each member an assignment. A member that was expelled, or that lost its connection to the group's coordinator, keeps
 * trying to join again without limit. No callback reports this; the only sign is that `GroupMember.confirm` waits.
 *
 * No callback runs after `GroupMember.leave` or `failed` has been called.
 */
export interface GroupOptions {
  readonly group: string;
  /**
   * The group expels a member whose process is dead, frozen or cut off for this many milliseconds. A process whose
   * event loop is merely blocked is not expelled, and a rebalance waits up to five minutes for it.
   */
  readonly sessionTimeout: number;
  /** Returns what the leader is told about this member. It is called each time that the member joins. */
  metadata(): Buffer;
  /** Called on the leader only. Returns the assignments by member id. A member that is left out gets an empty one. */
  assign(members: readonly { id: string; metadata: Buffer }[]): ReadonlyMap<string, Buffer>;
  /** Called after every completed rebalance, whether or not the assignment has changed. */
  assigned(assignment: Buffer): void;
  /**
   * Reports a permanent failure: a missing permission, a session timeout that the broker refuses, or an error thrown by
   * one of the other callbacks. The membership has then ended.
   */
  failed(error: unknown): void;
}

export interface GroupMember {
  /**
   * Waits until the group has confirmed that the assignment last passed to `assigned` is still current. That is the
   * case once a heartbeat sent after this call succeeds in that assignment's group generation, so the wait lasts
   * through rebalances and outages. The promise also resolves when the member has left or failed.
   */
  confirm(): Promise<void>;
  /**
   * Leaves the group, so that the other members rebalance at once. It finishes quickly even during a join or an outage,
   * and never throws.
   */
  leave(): Promise<void>;
}

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface Position extends TopicPartition {
  /** The next offset to read. */
  readonly offset: number;
}

export interface TopicSpec {
  readonly topic: string;
  /** Defaults to the broker's setting. The replication factor is always the broker's default. */
  readonly partitions?: number;
  /** Kafka's topic settings. They are applied only when the topic is created. */
  readonly config?: Readonly<Record<string, string>>;
}

export interface TopicInfo {
  readonly partitions: number;
  /** The topic's current settings, as far as this client is permitted to read them. */
  readonly config: Readonly<Record<string, string>>;
}

/**
 * Which offset of a partition to look up:
 * - earliest: the first offset that has not been deleted.
 * - stable: the offset up to which committed records can be read now. It is never past the start of an open
 *   transaction.
 * - end: the offset after the last acknowledged record, including the records of open transactions.
 * - a time: the offset of the first record with that timestamp or a later one, or else the stable offset. As in Kafka,
 *   the marker that ends a transaction counts as a record, and its timestamp is the time at which it was written.
 */
export type OffsetQuery = 'earliest' | 'stable' | 'end' | { readonly time: number };

/**
 * Reads one partition. It fetches ahead of its caller into a buffer of bounded size, and waits through an outage of any
 * length. The caller must close it.
 */
export interface LogReader {
  /**
   * Returns the next committed records, or undefined if none have been fetched yet. It returns at most a few thousand,
   * unless a single stored batch holds more. The caller must read the cursor to its end, because `position` has already
   * moved past all of its records.
   *
   * Throws INPUT_LOST if the position lies before the partition's first record or beyond its end. A failure is thrown
   * only after all records fetched before it have been taken.
   */
  take(): RecordCursor | undefined;
  /**
   * The offset after the records taken so far. `take` also moves it past transaction markers, aborted records and gaps.
   */
  readonly position: number;
  /** Whether `position` has reached the stable offset that the latest fetch reported. False before the first fetch. */
  readonly caughtUp: boolean;
  close(): void;
}

/**
 * Steps through records inside the buffer that they were fetched into, so that reading a record allocates nothing. The
 * fields describe the current record, and change at the next call of `next`.
 */
export interface RecordCursor {
  /** Moves to the next record, and returns false if there is none. It must also be called to reach the first record. */
  next(): boolean;
  readonly offset: number;
  /** Milliseconds since 1970, or -1 if the record has no timestamp. */
  readonly timestamp: number;
  /** The buffer that holds the record's key and value. Its contents stay unchanged until `release` is called. */
  readonly bytes: Buffer;
  /** Where the key starts in `bytes`, or -1 if the key is null. */
  readonly keyStart: number;
  readonly keyEnd: number;
  /** Where the value starts in `bytes`, or -1 if the value is null. */
  readonly valueStart: number;
  readonly valueEnd: number;
  readonly headerCount: number;
  /** Returns the record's headers in their stored order. A name may occur more than once. */
  headers(): Header[];
  /** Ends the reading and lets the buffer be reused. Call it only if nothing still refers to any part of `bytes`. */
  release(): void;
}

/** One header of a Kafka message. */
export interface Header {
  /** The header's name. Several headers of a message may have the same name. */
  readonly key: string;
  /** The header's bytes, or null if it has no value. */
  readonly value: Buffer | null;
}

/** A key or a value to write. Text is written as UTF-8. */
export type Payload = string | Uint8Array | null;

/** The codecs with which batches of messages can be compressed. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
/** The codec that compresses batches of messages, or `'none'`. */
export type Compression = (typeof COMPRESSIONS)[number];

/** Writes records to one partition, as part of its LogWriter's open transaction. */
export interface Appender {
  /**
   * Copies the record into the open transaction. The record is sent in the background. `timestamp` is a whole number of
   * milliseconds, or -1 for none.
   *
   * If Kafka cannot hold the record, this throws RECORD_TOO_LARGE or INVALID_TIMESTAMP at once, and the writer stays
   * usable. Any other failure is reported later, by `room`, `flush` or `commit`.
   */
  append(key: Payload, value: Payload, timestamp: number, headers?: readonly Header[]): void;
}

/**
 * Writes a series of transactions under one transactional id.
 *
 * One transaction is always open for new records. The broker learns of it only once it has a record and the previous
 * transaction is committed.
 *
 * After a failure the writer cannot be used again, and its last transaction may or may not have been committed. Open a
 * new writer with the same id: that forces the transaction to be either committed or aborted.
 */
export interface LogWriter {
  /**
   * Returns an appender for one partition. It lasts as long as the writer, and adds each record to the transaction that
   * is open at that moment. Throws TOPIC_MISSING if the topic or the partition does not exist.
   */
  appender(to: TopicPartition, options?: { readonly compression?: Compression }): Promise<Appender>;
  /** Returns undefined if the write buffer has room for more records, or else a promise that resolves when it has. */
  room(): Promise<void> | undefined;
  /**
   * Returns the open transaction so that the caller can commit it, and opens the next one. The transaction that was
   * sealed before must already be committed.
   */
  seal(): SealedTransaction;
  /** Closes the writer, and aborts any uncommitted transaction if that can be done quickly. It never throws. */
  close(): Promise<void>;
}

/**
 * A transaction that is about to be committed. Appenders no longer write to it. It accepts only closing records, which
 * are added with its own `append`, such as a record that names the offsets of the transaction's other records.
 */
export interface SealedTransaction {
  /** Adds a closing record to this transaction. `to` must be an appender of the same writer. */
  append(to: Appender, key: Payload, value: Payload, timestamp: number): void;
  /** Resolves when the broker has acknowledged every record added so far. */
  flush(): Promise<void>;
  /**
   * Returns the offset after this transaction's last record in the appender's partition, or undefined if it wrote
   * nothing there. Call it only after `flush`.
   */
  endOffset(of: Appender): number | undefined;
  /**
   * Flushes and then commits. Once the promise resolves the commit is final, but readers may need a moment more to see
   * the records.
   */
  commit(): Promise<void>;
}
