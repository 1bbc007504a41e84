import { checkFunction, checkInteger, checkOptions, checkTopicName } from '../../../src/base/arguments.js';
import type { Duration } from '../../../src/base/duration.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { Sink } from '../../../src/contracts/sink.js';
import type { Format } from '../../formats/format.js';
import { checkChoice, checkIsFormat, eventTimeConfig } from '../topics.js';
import { prepareTopic, type Writing } from './destination.js';
import type { NewHeaders } from './message-parts.js';
import { TopicWriter } from './topic-writer.js';
import { checkWriteOptions, WRITE_OPTIONS, type WriteOptions } from './write-options.js';

/** T is the record, and V what the format writes. */
interface KafkaSinkOptions<T, V = T> extends WriteOptions {
  /** A name, or a function that chooses one for each record. A missing topic is created. */
  readonly topic: string | ((record: T) => string);
  readonly format: Format<V>;
  /** What the format writes, in place of the whole record. Null writes a tombstone. */
  readonly value?: (record: T) => NoInfer<V> | null;
  readonly headers?: (record: T) => NewHeaders;
  /** The message's timestamp, in place of the record's event time. */
  readonly timestamp?: (record: T) => number;
  /** For a topic that has to be created: its partitions (else the broker's default) and retention (else for ever). */
  readonly partitions?: number;
  readonly retention?: Duration;
  /** For a topic that has to be created: Kafka is to keep only the last message of each key. */
  readonly compact?: boolean;
}

/** Asks for `value` where the format cannot write the record itself. */
type ValueIfNeeded<T, V> = [T] extends [V] ? unknown : { readonly value: unknown };

/** The message's key, which picks its partition as in Kafka's Java producer. Without one, batches take turns. */
type Keying<T, K> =
  | { readonly key?: (record: T) => string | Uint8Array | null; readonly keyFormat?: undefined }
  | { readonly key: (record: T) => K | null; readonly keyFormat: Format<K> };

const FUNCTIONS = ['key', 'value', 'headers', 'timestamp'] as const;
const OPTIONS = ['topic', 'format', 'keyFormat', ...FUNCTIONS, 'partitions', 'retention', 'compact'] as const;

/** Writes to topics exactly once, as seen by readers with `isolation.level=read_committed`. */
export function kafkaSink<V, T = V, K = string>(
  options: KafkaSinkOptions<T, V> & Keying<T, K> & ValueIfNeeded<T, V>,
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
  const writing = { ...options, config } as Writing<T>;
  return {
    name: typeof topic === 'function' ? 'a topic for each record' : `topic ${topic}`,
    async prepare(job) {
      const fixed = typeof topic === 'function' ? undefined : await prepareTopic(job, topic, writing);
      return (context) => new TopicWriter(context, writing, fixed);
    },
  };
}
