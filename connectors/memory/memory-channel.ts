import type { TopicInfo, TopicPartition } from '../../src/contracts/log.js';
import { fenced, topicMissing } from '../kafka/client/log-errors.js';
import type { OutgoingBatch, TransactionChannel } from '../kafka/client/write/transaction-channel.js';
import type { MemoryPartition, Span } from './memory-partition.js';
import type { MemoryTopic } from './memory-topic.js';

/**
 * The transactions of one writer in a MemoryLog. `holders` maps each transactional id to the channel that holds it now.
 * A channel is fenced as soon as another takes its place there.
 */
export class MemoryChannel implements TransactionChannel {
  /** The partitions that the open transaction has written to. */
  private readonly spans = new Map<MemoryPartition, Span>();

  /** Takes over the transactional id, and aborts any transaction that its previous holder left open. */
  constructor(
    private readonly transactionalId: string,
    private readonly holders: Map<string, MemoryChannel>,
    private readonly topics: ReadonlyMap<string, MemoryTopic>,
    private readonly onClose: () => void,
  ) {
    holders.get(transactionalId)?.endTransaction('abort');
    holders.set(transactionalId, this);
  }

  async describe({ topic }: TopicPartition): Promise<TopicInfo | undefined> {
    return this.topics.get(topic)?.info;
  }

  async send(batches: readonly OutgoingBatch[]): Promise<number[]> {
    this.checkHolder();
    return batches.map((batch) => {
      const topic = this.topics.get(batch.to.topic);
      if (topic === undefined) throw topicMissing(batch.to.topic);
      const partition = topic.partition(batch.to.partition);
      topic.checkBatch(batch);
      const span = this.spans.get(partition) ?? partition.begin();
      this.spans.set(partition, span);
      return partition.append(span, batch);
    });
  }

  async commit(): Promise<void> {
    this.checkHolder();
    this.endTransaction('commit');
  }

  async close(): Promise<void> {
    this.endTransaction('abort');
    if (this.holders.get(this.transactionalId) === this) this.holders.delete(this.transactionalId);
    this.onClose();
  }

  private checkHolder(): void {
    if (this.holders.get(this.transactionalId) !== this) throw fenced(this.transactionalId);
  }

  private endTransaction(outcome: 'commit' | 'abort'): void {
    for (const [partition, span] of this.spans) partition.endTransaction(span, outcome);
    this.spans.clear();
  }
}
