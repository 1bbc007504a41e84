import { checkFunction, checkInteger, checkOptions, invalidArgument } from '../../src/base/arguments.js';
import type { Duration } from '../../src/base/duration.js';
import { synchronous } from '../../src/base/synchronous.js';
import { defaultPartitionOf } from '../../src/keys/murmur2.js';
import type { Appender } from '../../src/runtime/log.js';
import type { Operator, OperatorContext } from '../../src/runtime/operator.js';
import type { Sink } from '../../src/runtime/sink.js';
import { bindFormat, type Format } from '../formats/format.js';
import { appendersOf, checkTopicAndFormat, encoderOf, eventTimeConfig, retentionWatch } from './topics.js';

export interface KafkaSinkOptions<T> {
  readonly topic: string;
  readonly format: Format<T>;
  /** The message's key, which picks its partition as in Kafka's Java producer. Without one, batches take turns. */
  readonly key?: (value: T) => string;
  /** For a topic that has to be created: its partitions (else the broker's default) and retention (else for ever). */
  readonly partitions?: number;
  readonly retention?: Duration;
}

/** Writes to a topic exactly once, as seen by readers with `isolation.level=read_committed`. */
export function kafkaSink<T>(options: KafkaSinkOptions<T>): Sink<T> {
  checkOptions(options, 'kafkaSink', ['topic', 'format', 'key', 'partitions', 'retention']);
  checkTopicAndFormat('kafkaSink', options);
  const { topic, key, partitions } = options;
  if (key !== undefined) checkFunction(key, 'The key of kafkaSink');
  if (partitions !== undefined) checkInteger(partitions, 'The partitions of kafkaSink', 1);
  const config = eventTimeConfig(options.retention, 'kafkaSink');
  return {
    name: `topic ${topic}`,
    async prepare(job) {
      const { log, logger } = job;
      const format = await bindFormat(options.format, job, { direction: 'write', topic, part: 'value' });
      const info = await log.ensureTopic({ topic, partitions, config });
      const watch = retentionWatch(topic, info, logger);
      return (context) => topicWriter(context, { ...options, format }, info.partitions, watch);
    },
  };
}

function topicWriter<T>(
  { writer, subtask }: OperatorContext<never>,
  { topic, format, key }: KafkaSinkOptions<T>,
  partitions: number,
  watchRetention: (timestamp: number) => void,
): Operator<T> {
  const encode = encoderOf(format);
  let appenders: Appender[] = [];
  let turn = subtask % partitions;
  let wrote = false;
  return {
    async open(): Promise<void> {
      appenders = await appendersOf(writer, topic, partitions);
    },
    record(value, timestamp): void {
      // As in Flink, a record with no event time that Kafka can hold is stamped with the present.
      const stamp = timestamp >= 0 && timestamp !== Infinity ? timestamp : Date.now();
      watchRetention(stamp);
      wrote = true;
      if (!key) return appenders[turn]!.append(null, encode(value), stamp);
      const text = synchronous(key(value), 'The key function');
      if (typeof text !== 'string') throw invalidArgument('The key for a message', text, 'a string');
      const partition = partitions === 1 ? 0 : defaultPartitionOf(Buffer.from(text), partitions);
      appenders[partition]!.append(text, encode(value), stamp);
    },
    endOfBatch(): void {
      if (wrote) turn = (turn + 1) % partitions;
      wrote = false;
    },
  };
}
