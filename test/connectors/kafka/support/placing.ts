// Topics as other producers lay them out, by partitioners that share no code with the layouts.
import { crc32 } from '@node-rs/crc32';
import { Partitioners } from 'kafkajs';
import { expect, vi } from 'vitest';
import type { Log } from '../../../../src/contracts/log.js';
import { unique } from '../../../support/unique.js';

export type Place = (key: Buffer, partitions: number) => number;

export const byMurmur2: Place = (key, partitions) =>
  Partitioners.DefaultPartitioner()({
    topic: '',
    message: { key, value: null },
    partitionMetadata: Array.from({ length: partitions }, (_, partitionId) => ({ partitionId, leader: 0 }) as never),
  });

export const byCrc32: Place = (key, partitions) => crc32(key) % partitions;

export interface Placed {
  partition: number;
  key?: string | Buffer;
  /** Bytes and null are written as they are, all else as JSON. */
  value: unknown;
}

/** Creates the topic if need be, and resolves once the messages can be read. */
export async function fill(log: Log, topic: string, partitions: number, messages: readonly Placed[]): Promise<string> {
  await log.ensureTopic({ topic, partitions, config: { 'retention.ms': '-1' } });
  const writer = await log.openWriter(unique('fill'));
  for (const { partition, key = null, value } of messages) {
    const payload = value === null || value instanceof Buffer ? value : JSON.stringify(value);
    (await writer.appender({ topic, partition })).append(key, payload, 1000);
  }
  await writer.seal().commit();
  await writer.close();
  await vi.waitFor(async () => expect(await log.offsets(topic, 'stable')).toEqual(await log.offsets(topic, 'end')), {
    timeout: 60_000,
  });
  return topic;
}
