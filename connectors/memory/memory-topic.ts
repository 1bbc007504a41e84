import { KeyshedError } from '../../src/base/errors.js';
import type { TopicInfo, TopicSpec } from '../../src/contracts/log.js';
import { nameOf, partitionMissing, timestampRefused } from '../kafka/client/log-errors.js';
import { BatchCursor } from '../kafka/client/records/batch-cursor.js';
import { DEFAULT_MAX_BATCH_BYTES, HEADER_BYTES } from '../kafka/client/records/batch.js';
import type { OutgoingBatch } from '../kafka/client/write/transaction-channel.js';
import { MemoryPartition } from './memory-partition.js';

/**
 * Kafka 4's defaults for the settings that can make a broker refuse a request. Records never expire or get compacted
 * here.
 */
const DEFAULT_CONFIG = {
  'cleanup.policy': 'delete',
  'max.message.bytes': String(DEFAULT_MAX_BATCH_BYTES),
  'message.timestamp.after.max.ms': '3600000',
};

/**
 * A topic in a MemoryLog. It refuses what a broker with the same topic settings would, so that a job behaves alike on
 * both.
 */
export class MemoryTopic {
  readonly partitions: readonly MemoryPartition[];
  private readonly name: string;
  private readonly config: typeof DEFAULT_CONFIG;

  constructor({ topic, partitions = 1, config }: TopicSpec) {
    this.name = topic;
    this.partitions = Array.from({ length: partitions }, (_, partition) => new MemoryPartition({ topic, partition }));
    this.config = { ...DEFAULT_CONFIG, ...config };
  }

  get info(): TopicInfo {
    return { partitions: this.partitions.length, config: this.config };
  }

  partition(partition: number): MemoryPartition {
    const found = this.partitions[partition];
    if (found === undefined) throw partitionMissing({ topic: this.name, partition }, this.partitions.length);
    return found;
  }

  checkBatch({ to, bytes, count, maxTimestamp }: OutgoingBatch): void {
    if (maxTimestamp - Date.now() > Number(this.config['message.timestamp.after.max.ms'])) {
      throw timestampRefused(to, maxTimestamp);
    }
    if (!this.config['cleanup.policy'].includes('compact')) return;
    const batch = { header: bytes, headerAt: 0, bytes, start: HEADER_BYTES, end: bytes.length, baseOffset: 0, count };
    for (const cursor = new BatchCursor(to, [batch], 0); cursor.next();) {
      if (cursor.keyStart < 0) throw refused(`write to ${nameOf(to)}`, 'a compacted topic needs a key on every record');
    }
  }

  trim(index: number, offset: number): void {
    if (offset <= 0) return;
    const partition = this.partition(index);
    const action = `trim ${nameOf(partition.name)} to offset ${offset}`;
    if (!this.config['cleanup.policy'].includes('delete')) throw refused(action, 'its cleanup.policy lacks "delete"');
    if (offset > partition.end) throw refused(action, `it ends at offset ${partition.end}`);
    partition.trim(offset);
  }
}

function refused(action: string, reason: string): KeyshedError {
  return new KeyshedError('KAFKA_REFUSED', `Cannot ${action}: ${reason}.`);
}
