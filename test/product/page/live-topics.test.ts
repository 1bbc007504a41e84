import { expect, it, onTestFinished } from 'vitest';
import { connectKafka } from '../../../connectors/kafka/client/kafka-log.js';
import { MemoryLog } from '../../../connectors/memory/memory-log.js';
import { createLogger } from '../../../src/base/logger.js';
import type { Log } from '../../../src/contracts/log.js';
import { STRING } from '../../../src/keys/key-type.js';
import { liveJobs } from '../../../src/service/demo/live-jobs.js';
import { graphOf } from '../../../src/service/launch.js';
import { SOON } from '../../runtime/support/jobs.js';
import { brokers } from '../../services/addresses.js';
import { unique } from '../../support/unique.js';

const logger = createLogger('warn');

it.each<[string, () => Promise<Log>, number]>([
  ['embedded', async () => new MemoryLog(), 4],
  ['on Kafka', () => connectKafka({ brokers, logger }), 3],
])('the live demo trims each of its topics that nothing else bounds, %s', async (mode, connect, expected) => {
  const [log, suffix, stopping] = [await connect(), `-${unique('live')}`, new AbortController()];
  onTestFinished(() => (stopping.abort(), log.close()));
  const context = { jobName: suffix, log, logger, signal: stopping.signal };

  // The jobs' sources and sinks create the topics. No task runs, as trimming this fast would overtake it.
  const [hottest, shuffle] = liveJobs(suffix, mode === 'embedded', 10);
  for (const { work } of (await graphOf(shuffle!, { params: {} })).nodes) {
    if (work.role === 'source') await work.source.prepare(context);
    if (work.role === 'sink') await work.sink.prepare(context, { keyType: STRING });
  }
  for (const { work } of (await graphOf(hottest!, { params: {} })).nodes) {
    if (work.role === 'sink') await work.sink.prepare(context, { keyType: STRING });
  }
  const isCompactedByKafka = (topic: string): boolean => mode !== 'embedded' && topic.endsWith('.progress');
  const topics = async () =>
    (await log.listTopics()).filter((topic) => topic.includes(suffix) && !isCompactedByKafka(topic));
  await expect.poll(topics, SOON).toHaveLength(expected);

  const writer = await log.openWriter(suffix);
  for (const topic of await topics()) (await writer.appender({ topic, partition: 0 })).append('k', '1', Date.now());
  await writer.seal().commit();
  // The record, and its transaction's marker.
  for (const topic of await topics())
    await expect.poll(async () => (await log.offsets(topic, 'earliest'))[0], SOON).toBe(2);
});
