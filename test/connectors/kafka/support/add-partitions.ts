import { Kafka, logLevel } from 'kafkajs';
import { expect, vi } from 'vitest';
import type { Log } from '../../../../src/contracts/log.js';
import { brokers } from '../../../services/addresses.js';

/** Grows a topic of the shared Kafka to `count` partitions, and resolves once `log` sees them all. */
export async function addPartitions(log: Log, topic: string, count: number): Promise<void> {
  const admin = new Kafka({ brokers, logLevel: logLevel.NOTHING, connectionTimeout: 10_000 }).admin();
  await admin.createPartitions({ topicPartitions: [{ topic, count }] }).finally(() => admin.disconnect());
  await vi.waitFor(async () => expect(await log.offsets(topic, 'end')).toHaveLength(count), { timeout: 60_000 });
}
