import { setTimeout as sleep } from 'node:timers/promises';
import { checkOptions } from '../../../src/base/arguments.js';
import { type Duration, toMillis } from '../../../src/base/duration.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { TopicInfo } from '../../../src/contracts/log.js';
import type { Source } from '../../../src/contracts/source.js';
import type { Format } from '../../formats/format.js';
import { checkIsFormat } from '../topics.js';
import { redistributePartitions, taskOf } from './positions.js';
import { checkReadOptions, type KafkaMessage, READ_OPTIONS, type ReadOptions } from './read-options.js';
import { type StartFrom, startOf } from './start-from.js';
import { SubscribedReader } from './subscribed-reader.js';
import { subscriptionOf } from './subscription.js';

/** Time for a job that was started together with this one to create the topic. */
const TOPIC_WAIT = 3000;

export interface KafkaSourceOptions<T> extends Omit<ReadOptions, 'messages' | 'keyFormat' | 'tombstones'> {
  /** One topic, several, or all whose names match, also those that are created later. */
  readonly topic: string | readonly string[] | RegExp;
  readonly format: Format<T>;
  /** Where the job's first start begins: `'earliest'` unless set. Restarts go on where it was. */
  readonly startFrom?: StartFrom;
  /** End at the offsets that the topics had at the job's first start. */
  readonly bounded?: boolean;
  /** How often to look for new topics that match a pattern: 10 s unless set. */
  readonly discoveryInterval?: Duration;
}

interface AsValues {
  readonly messages?: false;
}

interface AsMessages<K> {
  /** Makes each record a KafkaMessage, and not only its value. */
  readonly messages: true;
  /** Keys are UTF-8 text unless set. */
  readonly keyFormat?: Format<K>;
}

interface Tombstones<Choice> {
  /** A message with no value is read as null, or left out. Unless set it is a bad record. */
  readonly tombstones?: Choice;
}

/** Reads the committed records of one or more topics, with their Kafka timestamps. */
export function kafkaSource<T>(options: KafkaSourceOptions<T> & AsValues & Tombstones<'skip'>): Source<T>;
export function kafkaSource<T>(
  options: KafkaSourceOptions<T> & AsValues & Tombstones<'null' | 'skip'>,
): Source<T | null>;
export function kafkaSource<T, K = string>(
  options: KafkaSourceOptions<T> & AsMessages<K> & Tombstones<'skip'>,
): Source<KafkaMessage<T, NoInfer<K>>>;
export function kafkaSource<T, K = string>(
  options: KafkaSourceOptions<T> & AsMessages<K> & Tombstones<'null' | 'skip'>,
): Source<KafkaMessage<T | null, NoInfer<K>>>;
export function kafkaSource<T>(options: KafkaSourceOptions<T> & ReadOptions): Source<unknown> {
  const what = 'kafkaSource';
  checkOptions(options, what, ['topic', 'format', 'startFrom', 'bounded', 'discoveryInterval', ...READ_OPTIONS]);
  const { startFrom = 'earliest', discoveryInterval = '10s' } = options;
  const subscription = subscriptionOf(options.topic, what, options.deadLetterTopic);
  checkIsFormat(options.format, `The format of ${what}`);
  checkReadOptions(options, what, subscription.named);
  const input = {
    ...options,
    subscription,
    start: startOf(startFrom, what, (topic) => subscription.includes(topic)),
    bounded: Boolean(options.bounded),
    discoveryInterval: toMillis(discoveryInterval, `The discoveryInterval of ${what}`, 1),
  };
  return {
    name: subscription.name,
    timestamped: true,
    async prepare(job) {
      await Promise.all(subscription.named.map((topic) => existingTopic(job, topic)));
      return {
        redistribute: (states, subtask, parallelism) =>
          redistributePartitions(states, (at, topic, first) => taskOf(at, topic, first, parallelism) === subtask),
        open: (task, restored) => SubscribedReader.subscribe(task, input, restored),
      };
    },
  };
}

export async function existingTopic({ log, signal }: JobContext, topic: string): Promise<TopicInfo> {
  for (const deadline = performance.now() + TOPIC_WAIT; performance.now() < deadline;) {
    const info = await log.describeTopic(topic);
    if (info) return info;
    await sleep(100, undefined, { signal });
  }
  throw new KeyshedError(
    'TOPIC_MISSING',
    `Topic ${topic} does not exist. Check its name, or start its producer first.`,
  );
}
