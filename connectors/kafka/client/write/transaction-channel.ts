import type { Compression, TopicInfo, TopicPartition } from '../../../../src/contracts/log.js';
import type { BuiltBatch } from '../records/batch-builder.js';

export interface OutgoingBatch extends BuiltBatch {
  /** The same object for all batches that one writer sends to this partition. */
  readonly to: TopicPartition;
  /** For the channel to apply. The bytes here are not compressed. */
  readonly compression: Compression;
}

/** Carries one writer's batches to a broker, or to memory. Sends and commits come one at a time. */
export interface TransactionChannel {
  describe(to: TopicPartition): Promise<TopicInfo | undefined>;
  /**
   * Stores the batches, at most one a partition, and gives the offset of each one's first record.
   * @param partitions All that the transaction has records for so far, sent or not.
   */
  send(batches: readonly OutgoingBatch[], partitions: readonly TopicPartition[]): Promise<number[]>;
  /** Called only for a transaction that has sent something. */
  commit(): Promise<void>;
  /** Aborts what is not committed, if that is quick. Never throws. */
  close(): Promise<void>;
}
