import { setTimeout as sleep } from 'node:timers/promises';
import { checkOptions } from '../../../src/base/arguments.js';
import { deadlineSignal } from '../../../src/base/deadline.js';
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
import { declaringFormats } from './topic-schemas.js';

/** How long to wait for a missing topic, because a job that was started at the same time may be about to create it. */
const TOPIC_WAIT_MS = 3000;

/** The options of `kafkaSource`. */
export interface KafkaSourceOptions<T> extends Omit<ReadOptions, 'messages' | 'keyFormat' | 'tombstones'> {
  /**
   * The name of a topic, a list of names, or a pattern. Named topics must exist when the job starts. A pattern also
   * matches topics that are created later, unless the source is `bounded`.
   */
  readonly topic: string | readonly string[] | RegExp;
  /** How to decode the value of each message, such as `json()`. */
  readonly format: Format<T>;
  /**
   * Where to begin when the job starts for the first time: `'earliest'` (the default), `'latest'`, a time (a Date or
   * milliseconds since 1970), `{ offsets }` or `{ group }`. After a restart the job continues where it left off.
   */
  readonly startFrom?: StartFrom;
  /**
   * If true, the source ends at the offsets where the topics ended when the job first started. By default it keeps
   * waiting for new messages.
   */
  readonly bounded?: boolean;
  /** How often to look for new topics that match a pattern: milliseconds, or text. The default is `'10s'`. */
  readonly discoveryInterval?: Duration;
}

/** The options of a source whose records are the messages' values. */
interface AsValues {
  /** Left out or false: each record is the decoded value of a message. */
  readonly messages?: false;
}

/** The options of a source whose records are whole messages. */
interface AsMessages<K> {
  /** Makes each record a `KafkaMessage`, with the key, headers, topic, partition and offset beside the value. */
  readonly messages: true;
  /** How to decode the key of each message. By default keys are read as UTF-8 text. */
  readonly keyFormat?: Format<K>;
}

/** The option for messages that have no value. */
interface Tombstones<Choice> {
  /**
   * What to do with a message that has no value (a tombstone): `'null'` reads its value as null, and `'skip'` leaves it
   * out. By default it is a bad record, which stops the job unless `onBadRecord` or `deadLetterTopic` says otherwise.
   */
  readonly tombstones?: Choice;
}

/**
 * Reads messages from one or more Kafka topics, and makes a record of each message's value. Pass the result to
 * `env.fromSource`.
 *
 * A record's timestamp is that of its message, unless the watermark strategy assigns another. Messages of open or
 * aborted transactions are not read. The job stores its offsets together with its state, so after a restart each
 * message counts exactly once.
 *
 * @example
 * ```ts
 * type Order = { customer: string; total: number };
 *
 * const orders = kafkaSource({ topic: 'orders', format: json<Order>(), startFrom: 'latest' });
 * env.fromSource(orders).print();
 * ```
 */
export function kafkaSource<T>(options: KafkaSourceOptions<T> & AsValues & Tombstones<'skip'>): Source<T>;
/**
 * Reads the values of the messages in one or more Kafka topics. With `tombstones: 'null'`, a message that has no value
 * becomes the record `null`.
 */
export function kafkaSource<T>(
  options: KafkaSourceOptions<T> & AsValues & Tombstones<'null' | 'skip'>,
): Source<T | null>;
/**
 * Reads whole messages from one or more Kafka topics. With `messages: true`, each record is a `KafkaMessage`, which has
 * the key, headers, topic, partition and offset beside the value.
 *
 * @example
 * ```ts
 * env
 *   .fromSource(kafkaSource({ topic: /^logs-/, format: text(), messages: true }))
 *   .map((message) => `${message.topic}: ${message.value}`)
 *   .print();
 * ```
 */
export function kafkaSource<T, K = string>(
  options: KafkaSourceOptions<T> & AsMessages<K> & Tombstones<'skip'>,
): Source<KafkaMessage<T, NoInfer<K>>>;
/**
 * Reads whole messages from one or more Kafka topics. With `messages: true` and `tombstones: 'null'`, each record is a
 * `KafkaMessage`, whose `value` is `null` if the message has no value.
 */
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
  const { formats, declarationOf } = declaringFormats(options, ({ log }) => subscription.find(log));
  const input = {
    ...options,
    ...formats,
    subscription,
    start: startOf(startFrom, what, (topic) => subscription.includes(topic)),
    bounded: Boolean(options.bounded),
    discoveryInterval: toMillis(discoveryInterval, `The discoveryInterval of ${what}`, 1),
  };
  return {
    name: subscription.name,
    timestamped: true,
    declarationOf,
    async prepare(job) {
      await Promise.all(subscription.named.map((topic) => existingTopic(job, topic)));
      return {
        redistribute: (states, subtask, parallelism) =>
          redistributePartitions(
            states,
            (partition, topic, first) => taskOf(partition, topic, first, parallelism) === subtask,
          ),
        open: (task, restored) => SubscribedReader.subscribe(task, input, restored),
      };
    },
  };
}

/** Describes a topic that a source is to read. Waits briefly for a missing topic, and then throws TOPIC_MISSING. */
export async function existingTopic({ log, signal }: JobContext, topic: string): Promise<TopicInfo> {
  for (const timeUp = deadlineSignal(TOPIC_WAIT_MS); !timeUp.aborted;) {
    const info = await log.describeTopic(topic);
    if (info) return info;
    await sleep(100, undefined, { signal });
  }
  throw new KeyshedError(
    'TOPIC_MISSING',
    `Topic ${topic} does not exist. Check its name, or start its producer first.`,
  );
}
