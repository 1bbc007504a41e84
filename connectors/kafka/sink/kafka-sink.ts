import { checkFunction, checkInteger, checkOptions, checkTopicName } from '../../../src/base/arguments.js';
import type { Duration } from '../../../src/base/duration.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { Sink } from '../../../src/contracts/sink.js';
import type { Format } from '../../formats/format.js';
import { checkChoice, checkIsFormat, eventTimeConfig } from '../topics.js';
import { prepareTopic, type SinkSettings } from './destination.js';
import type { NewHeaders } from './message-parts.js';
import { TopicWriter } from './topic-writer.js';
import { checkWriteOptions, WRITE_OPTIONS, type WriteOptions } from './write-options.js';

/**
 * The options of `kafkaSink`. `T` is the type of the records, and `V` the type of the values that the format writes.
 */
interface KafkaSinkOptions<T, V = T> extends WriteOptions {
  /** The name of the topic, or a function that returns a name for each record. A missing topic is created. */
  readonly topic: string | ((record: T) => string);
  /** How to encode the value of each message, such as `json()`. */
  readonly format: Format<V>;
  /**
   * Returns the value to write for a record. By default the whole record is written. Return null to write a message
   * with no value (a tombstone), which deletes its key from a compacted topic.
   */
  readonly value?: (record: T) => NoInfer<V> | null;
  /** Returns the message's headers, as an object or as a list of `{ key, value }`. By default there are none. */
  readonly headers?: (record: T) => NewHeaders;
  /**
   * Returns the message's timestamp, in whole milliseconds since 1970. The default is the record's event time, or the
   * current time if the record has none or it is before 1970.
   */
  readonly timestamp?: (record: T) => number;
  /** The number of partitions, if the sink creates the topic. The default is the broker's `num.partitions`. */
  readonly partitions?: number;
  /**
   * How long Kafka keeps each message, counted from its timestamp: milliseconds, or text such as `'7d'`. It applies
   * only if the sink creates the topic. By default messages are kept for ever.
   */
  readonly retention?: Duration;
  /**
   * If true, Kafka may delete all but the latest message of each key. It needs `key`, and applies only if the sink
   * creates the topic. The default is false.
   */
  readonly compact?: boolean;
}

/** Makes the `value` option required when the records are not of the type that the format writes. */
type ValueIfNeeded<T, V> = [T] extends [V]
  ? unknown
  : {
      /** Turns a record into the message's value. It is required here, since the format cannot write the records. */
      readonly value: unknown;
    };

/** The options for the message key. A key must be text or bytes, unless there is a `keyFormat` to encode it. */
type KeyOptions<T, K> =
  | {
      /**
       * Returns the message's key, which picks its partition as in Kafka's Java producer. By default messages have no
       * key, and each batch of them goes to the next partition.
       */
      readonly key?: (record: T) => string | Uint8Array | null;
      /** How to encode keys. Without it, `key` must return text, bytes or null. */
      readonly keyFormat?: undefined;
    }
  | {
      /** Returns the message's key, or null for none. The key's encoded bytes pick the partition. */
      readonly key: (record: T) => K | null;
      /** How to encode the keys that `key` returns, such as `json()`. */
      readonly keyFormat: Format<K>;
    };

const FUNCTIONS = ['key', 'value', 'headers', 'timestamp'] as const;
const OPTIONS = ['topic', 'format', 'keyFormat', ...FUNCTIONS, 'partitions', 'retention', 'compact'] as const;

/**
 * Writes each record as a message to a Kafka topic. Messages are committed in transactions together with the job's
 * state, so a consumer with `isolation.level=read_committed` sees each of them exactly once, even after a crash.
 *
 * @example
 * ```ts
 * type Order = { customer: string; total: number };
 *
 * env
 *   .fromSource(kafkaSource({ topic: 'orders', format: json<Order>() }))
 *   .filter((order) => order.total >= 1000)
 *   .sinkTo(kafkaSink({ topic: 'large-orders', format: json<Order>(), key: (order) => order.customer }));
 * ```
 */
export function kafkaSink<V, T = V, K = string>(
  options: KafkaSinkOptions<T, V> & KeyOptions<T, K> & ValueIfNeeded<T, V>,
): Sink<T> {
  const what = 'kafkaSink';
  checkOptions(options, what, [...OPTIONS, ...WRITE_OPTIONS]);
  const { topic, key, keyFormat, partitions, retention, compact } = options;
  if (typeof topic !== 'function') checkTopicName(topic, `The topic of ${what}`);
  checkIsFormat(options.format, `The format of ${what}`);
  if (keyFormat !== undefined) checkIsFormat(keyFormat, `The keyFormat of ${what}`);
  for (const name of FUNCTIONS) if (options[name] !== undefined) checkFunction(options[name], `The ${name} of ${what}`);
  if (partitions !== undefined) checkInteger(partitions, `The partitions of ${what}`, 1);
  checkChoice(compact, `The option compact of ${what}`, [true, false]);
  checkWriteOptions(options, what);
  if (!key && (keyFormat || compact)) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `${what} has ${compact ? 'compact' : 'a keyFormat'} but no key. Add a key function.`,
    );
  }
  const config = eventTimeConfig(retention, what);
  if (compact) config['cleanup.policy'] = retention === undefined ? 'compact' : 'compact,delete';
  const settings = { ...options, config } as SinkSettings<T>;
  return {
    name: typeof topic === 'function' ? 'a topic for each record' : `topic ${topic}`,
    async prepare(job) {
      const fixedTopic = typeof topic === 'function' ? undefined : await prepareTopic(job, topic, settings);
      return (context) => new TopicWriter(context, settings, fixedTopic);
    },
  };
}
