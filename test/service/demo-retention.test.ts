import { json, kafkaSink } from 'keyshed';
import { expect, it, onTestFinished } from 'vitest';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { connectKafka } from '../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../src/base/logger.js';
import type { Log } from '../../src/runtime/log.js';
import { withRetention } from '../../src/service/demo/retention.js';
import { SOON } from '../runtime/support/jobs.js';
import { brokers, unique } from '../services/addresses.js';

const logger = createLogger('silent');

it.each<[string, () => Promise<Log>]>([
  ['embedded', async () => new MemoryLog()],
  ['on Kafka', () => connectKafka({ brokers, logger })],
])("the live demo drops its topics' old records %s", async (_, connect) => {
  const [log, topic, stopping] = [await connect(), unique('retention'), new AbortController()];
  onTestFinished(() => (stopping.abort(), log.close()));
  const sink = withRetention(kafkaSink({ topic, partitions: 1, format: json() }), [topic, unique('not-yet')], 1);
  await sink.prepare({ jobName: topic, log, logger, signal: stopping.signal });

  const writer = await log.openWriter(topic);
  (await writer.appender({ topic, partition: 0 })).append(null, '1', Date.now());
  await writer.seal().commit();
  // The record, and its transaction's marker.
  await expect.poll(() => log.offsets(topic, 'earliest'), SOON).toEqual([2]);
});
