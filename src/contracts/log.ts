/**
 * The Log is Kafka as the runtime sees it: partitioned topics, committed reads, fenced transactions and groups.
 *
 * An implementation retries passing faults itself. What it throws is a KeyshedError:
 * - KAFKA_UNAVAILABLE: it gave up waiting. For a write or a commit the outcome is unknown.
 * - FENCED: a newer writer has the transactional id, or the transaction timed out. The two look alike.
 * - KAFKA_REFUSED, RECORD_TOO_LARGE, INVALID_TIMESTAMP, TOPIC_MISSING, INPUT_LOST, CORRUPT_DATA, UNKNOWN_FORMAT:
 *   trying again cannot help.
 */
export interface Log {
  /** Creates the topic unless it exists, and describes it as it really is. Its partitions are then ready for use. */
  ensureTopic(spec: TopicSpec): Promise<TopicInfo>;
  /** Undefined if there is no such topic. Never creates one. */
  describeTopic(topic: string): Promise<TopicInfo | undefined>;
  /** The names of all topics that this client may see, sorted, without Kafka's own. A new one may take a moment to show. */
  listTopics(): Promise<string[]>;
  /** Of those topics that exist. It is one request to one broker, which may be a moment behind. */
  partitionCounts(topics: readonly string[]): Promise<Map<string, number>>;
  /** Deleting a missing topic is no error. */
  deleteTopic(topic: string): Promise<void>;
  /** One offset for each partition of the topic, in partition order. */
  offsets(topic: string, at: OffsetQuery): Promise<number[]>;
  /** Starts to read committed records from `offset` on. `wake` is called whenever the reader has news, a failure too. */
  read(from: TopicPartition, offset: number, wake: () => void): LogReader;
  /** Fences every earlier writer with this id. When it resolves, their last transaction is committed or aborted. */
  openWriter(transactionalId: string): Promise<LogWriter>;
  /** Removes the records before `offset`. */
  trim(from: TopicPartition, offset: number): Promise<void>;
  /** Stores positions as a consumer group's offsets, for lag tools. Recovery never reads them. */
  publishPositions(group: string, positions: readonly Position[]): Promise<void>;
  /** The offsets that a consumer group has stored, in no order. None if there is no such group. */
  groupPositions(group: string): Promise<Position[]>;
  /** Returns at once and joins in the background. No callback of `options` runs before it has returned. */
  joinGroup(options: GroupOptions): GroupMember;
  /** Removes an empty group and its offsets. A missing one is no error; one with members is KAFKA_REFUSED. */
  deleteGroup(group: string): Promise<void>;
  /** Leaves its groups, ends all reads and writes, and leaves nothing that would keep the process alive. */
  close(): Promise<void>;
}

/**
 * Whenever a member comes or goes the group rebalances: every member joins again, and one of them, the leader, says
 * what each is to do. A member that was expelled, or lost its coordinator, joins again by itself, for ever. Nothing
 * tells it that it was out, except that `confirm` waits. No callback runs after `leave` or `failed`.
 */
export interface GroupOptions {
  readonly group: string;
  /**
   * In milliseconds. A process that is dead, frozen or cut off for so long is expelled. One whose event loop is only
   * blocked is not, and a rebalance waits up to five minutes for it.
   */
  readonly sessionTimeout: number;
  /** What the leader is told about this member. Asked at each join. */
  metadata(): Buffer;
  /** Called on the leader only. Gives each member's assignment by its id; one left out gets an empty one. */
  assign(members: readonly { id: string; metadata: Buffer }[]): ReadonlyMap<string, Buffer>;
  /** Called after every completed rebalance, whether or not the assignment has changed. */
  assigned(assignment: Buffer): void;
  /**
   * What trying again cannot mend: a missing right, a session timeout that the broker refuses, or whatever one of the
   * other callbacks threw. The membership is then over.
   */
  failed(error: unknown): void;
}

export interface GroupMember {
  /**
   * Resolves once a heartbeat sent after this call has succeeded in the generation whose assignment was delivered
   * last, so it waits out rebalances and outages. Also resolves when the member has left or failed.
   */
  confirm(): Promise<void>;
  /** Quick, also in the middle of a join or an outage. Never throws. The others rebalance at once. */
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
  /** The broker's default if left out. The replication factor is always the broker's default. */
  readonly partitions?: number;
  /** Kafka's topic settings, applied on creation only. */
  readonly config?: Readonly<Record<string, string>>;
}

export interface TopicInfo {
  readonly partitions: number;
  /** Kafka's topic settings in force, as far as this client may see them. */
  readonly config: Readonly<Record<string, string>>;
}

/**
 * - earliest: the first offset still held.
 * - stable: where a committed read ends now, which is before the first open transaction.
 * - end: the offset after the last acknowledged record, open transactions included.
 * - a time: the first record stamped then or later, or else the stable offset. As in Kafka, a transaction's marker
 *   counts as a record, stamped when the transaction ended.
 */
export type OffsetQuery = 'earliest' | 'stable' | 'end' | { readonly time: number };

/** Reads one partition ahead of its user, within a bounded buffer. It waits out an outage, however long. */
export interface LogReader {
  /**
   * The next run of committed records (a few thousand at most, as far as the stored batches allow), or undefined if
   * none is at hand. The caller reads the run to its end. Throws INPUT_LOST if the position is no longer, or not yet,
   * in the partition, but only after all that came before the fault was taken.
   */
  take(): RecordCursor | undefined;
  /** The offset after all that was taken. A call of `take` also moves it past markers, aborted records and gaps. */
  readonly position: number;
  /** Whether `position` has reached the stable offset that the latest fetch saw. False before the first fetch. */
  readonly caughtUp: boolean;
  close(): void;
}

/** Walks records in place, so that reading one allocates nothing. Its fields hold until the next call of `next`. */
export interface RecordCursor {
  /** Moves to the next record, the first one included. False at the end. */
  next(): boolean;
  readonly offset: number;
  /** -1 if the record has none. */
  readonly timestamp: number;
  /** Holds the key and the value. It is not written to again before `release`. */
  readonly bytes: Buffer;
  /** -1 for a null key. */
  readonly keyStart: number;
  readonly keyEnd: number;
  /** -1 for a null value. */
  readonly valueStart: number;
  readonly valueEnd: number;
  readonly headerCount: number;
  /** In their stored order, repeated names included. */
  headers(): Header[];
  /** Ends the reading, and lets the memory be used again. Only for a caller that has kept no part of it. */
  release(): void;
}

export interface Header {
  readonly key: string;
  readonly value: Buffer | null;
}

/** A key or a value to write. Text is written as UTF-8. */
export type Payload = string | Uint8Array | null;

export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

export interface Appender {
  /**
   * Copies the record into the transaction; it is sent in the background. `timestamp` is a whole number, -1 for none.
   * Throws RECORD_TOO_LARGE or INVALID_TIMESTAMP at once if Kafka cannot hold it, and the writer stays usable. Other
   * failures surface in `room`, `flush` or `commit`.
   */
  append(key: Payload, value: Payload, timestamp: number, headers?: readonly Header[]): void;
}

/**
 * Writes one transaction after another. There is always an open one; it reaches the broker only once it has a record
 * and the one before it is committed. After any failure the writer is dead: open a new one, which settles the outcome.
 */
export interface LogWriter {
  /** Appends to whichever transaction is open at the time. Throws TOPIC_MISSING for an unknown topic or partition. */
  appender(to: TopicPartition, options?: { readonly compression?: Compression }): Promise<Appender>;
  /** Undefined while there is room for more records; otherwise resolves when there is. */
  room(): Promise<void> | undefined;
  /** Hands over the open transaction and opens the next. The one sealed before it must be committed by now. */
  seal(): SealedTransaction;
  /** Aborts what is not committed, if that can be done quickly. Never throws. */
  close(): Promise<void>;
}

/** A transaction that takes only its closing records. */
export interface SealedTransaction {
  /** Adds a record to this transaction through an appender of the same writer. */
  append(to: Appender, key: Payload, value: Payload, timestamp: number): void;
  /** Resolves when every record so far is acknowledged. */
  flush(): Promise<void>;
  /** After a flush: the offset after this transaction's last record in that partition, if it has any there. */
  endOffset(of: Appender): number | undefined;
  /** Flushes, then commits. The commit then stands, but may take a moment more to move the stable offsets. */
  commit(): Promise<void>;
}
