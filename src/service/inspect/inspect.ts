import { connectKafka } from '../../../connectors/kafka/client/kafka-log.js';
import { checkTopicName } from '../../base/arguments.js';
import { createLogger } from '../../base/logger.js';
import type { JobContext } from '../../contracts/context.js';
import type { Log } from '../../contracts/log.js';
import { brokerList } from '../../entry/servers.js';
import { type Flags, Given } from '../../entry/settings/given.js';
import { kafkaSecurityOf, registryOf } from '../../entry/settings/logins.js';
import { parseCount } from '../flags.js';
import { keyReadings } from './key-readings.js';
import { report } from './report.js';
import { sampleOf } from './sample.js';
import { verdictOn } from './verdict.js';

export interface InspectFlags extends Flags {
  readonly key?: string[];
  readonly sample: string;
}

/**
 * `keyshed inspect`: samples a topic and reports how it is partitioned. Unlike a job, it needs only Kafka, not Redis.
 */
export async function inspect(topic: string, flags: InspectFlags): Promise<void> {
  checkTopicName(topic, 'The topic');
  const size = parseCount(flags.sample, '--sample');
  const given = new Given(flags);
  if (!given.has('kafkaBrokers')) given.refuse('There is no Kafka to look at. Set KEYSHED_KAFKA_BROKERS.');
  const [brokers, security, schemaRegistry] = [given.get('kafkaBrokers'), kafkaSecurityOf(given), registryOf(given)];
  const logger = createLogger(given.get('logLevel') ?? 'warn');
  given.throwIfWrong();
  const log = await connectKafka({ brokers: brokerList(brokers!), logger, security });
  try {
    process.stdout.write(await inspection(log, topic, size, { keyFields: flags.key, logger, schemaRegistry }));
  } finally {
    await log.close();
  }
}

interface Options extends Partial<Pick<JobContext, 'logger' | 'schemaRegistry'>> {
  readonly keyFields?: readonly string[];
}

/**
 * Samples about `size` messages of the topic, and returns the text that the command prints. It writes nothing to Kafka.
 */
export async function inspection(log: Log, topic: string, size: number, options: Options = {}): Promise<string> {
  const { keyFields, logger = createLogger('silent'), schemaRegistry } = options;
  const job = { jobName: 'inspect', log, logger, schemaRegistry, signal: new AbortController().signal };
  const sample = await sampleOf(job, topic, size);
  return report(sample, verdictOn(sample, keyReadings(sample, keyFields)));
}
