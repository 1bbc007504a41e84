import type { Compression, TopicInfo, TopicPartition } from '../../../../src/contracts/log.js';
import type { BuiltBatch } from '../records/batch-builder.js';

export interface OutgoingBatch extends BuiltBatch {
  /** The same object for all batches that one writer sends to this partition. */
  readonly to: TopicPartition;
  /** The codec with which the channel is to compress the batch. `bytes` is not compressed yet. */
  readonly compression: Compression;
}

/** Carries one writer's batches to Kafka or to the in-memory log. Only one send or commit is in progress at a time. */
export interface TransactionChannel {
  describe(to: TopicPartition): Promise<TopicInfo | undefined>;
  /**
   * Stores the batches, at most one for each partition, and returns the offset of each batch's first record.
   * @param partitions All partitions for which the transaction has records so far, whether they were sent or not.
   */
  send(batches: readonly OutgoingBatch[], partitions: readonly TopicPartition[]): Promise<number[]>;
  /** Called only for a transaction that has sent something. */
  commit(): Promise<void>;
  /** Aborts the open transaction, if that can be done quickly. It never throws. */
  close(): Promise<void>;
}
