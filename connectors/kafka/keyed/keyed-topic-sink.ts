import { checkInteger, checkOptions } from '../../../src/base/arguments.js';
import type { Duration } from '../../../src/base/duration.js';
import { KeyshedError } from '../../../src/base/errors.js';
import { show } from '../../../src/base/show.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { TopicInfo } from '../../../src/contracts/log.js';
import type { KeyedSink } from '../../../src/contracts/sink.js';
import { defaultKeyGroups, MAX_KEY_GROUPS } from '../../../src/keys/key-groups.js';
import { GROUP_LAYOUTS, type KeyLayout } from '../../../src/keys/layout.js';
import { bindFormat, type Format } from '../../formats/format.js';
import { checkWriteOptions, WRITE_OPTIONS, type WriteOptions } from '../sink/write-options.js';
import { checkChoice, checkTopicAndFormat, eventTimeConfig, retentionWatch } from '../topics.js';
import { checkKeyedTopic, checkPartitions, partitionWatch } from './keyed-topic-checks.js';
import { KeyedTopicWriter } from './keyed-topic-writer.js';
import {
  checkSameLayout,
  firstMark,
  layoutOf,
  PROGRESS_CONFIG,
  progressOf,
  storedLayoutOf,
} from './progress-format.js';

/** The options of `keyedTopicSink`. */
export interface KeyedTopicSinkOptions<T> extends WriteOptions {
  /** The name of the topic to write. It is created if it does not exist, and so is `<topic>.progress`. */
  readonly topic: string;
  /**
   * The topic's number of partitions, which can never change afterwards. It is also the highest number of tasks that
   * can read the topic without repartitioning its records.
   */
  readonly partitions: number;
  /** How to encode each record as the value of a message, such as `json()`. */
  readonly format: Format<T>;
  /**
   * Which keys go to which partition. The default, `'key-groups'`, gives partition i the keys of task number i in a job
   * with one task for each partition, in Keyshed as in Flink.
   *
   * Choose `'flink-source'` only if a Flink job is to read the topic without repartitioning. The keys of task i then go
   * to the partition that Flink's KafkaSource assigns to that task. The Flink job needs one task for each partition.
   */
  readonly layout?: 'key-groups' | 'flink-source';
  /**
   * How long Kafka keeps each record, counted from the record's event time: milliseconds, or text such as `'7d'`. It
   * applies only if the sink creates the topic. By default records are kept for ever.
   */
  readonly retention?: Duration;
}

/**
 * Writes a keyed stream to a Kafka topic, so that other jobs can read it with `keyedTopicSource` already grouped by
 * key. All records of a key go to the same partition. The stream's watermarks, which say how far event time has
 * advanced, go to a second topic named `<topic>.progress`.
 *
 * Call `keyBy` before `sinkTo`. Consumers with `isolation.level=read_committed` see each record exactly once.
 *
 * @example
 * ```ts
 * type View = { page: string; loadMillis: number };
 *
 * const views = kafkaSource({ topic: 'views', format: json<View>() });
 * env
 *   .fromSource(views, WatermarkStrategy.forBoundedOutOfOrderness('5s'))
 *   .keyBy('page', Types.STRING)
 *   .sinkTo(keyedTopicSink({ topic: 'views-by-page', partitions: 4, format: json() }));
 * ```
 */
export function keyedTopicSink<T>(options: KeyedTopicSinkOptions<T>): KeyedSink<T> {
  checkOptions(options, 'keyedTopicSink', ['topic', 'partitions', 'format', 'layout', 'retention', ...WRITE_OPTIONS]);
  checkTopicAndFormat('keyedTopicSink', options);
  const { topic, layout: kind = 'key-groups' } = options;
  checkChoice(kind, 'The layout of keyedTopicSink', Object.keys(GROUP_LAYOUTS));
  checkWriteOptions(options, 'keyedTopicSink');
  const partitions = checkInteger(options.partitions, 'The partitions of keyedTopicSink', 1, MAX_KEY_GROUPS);
  const config = { ...eventTimeConfig(options.retention, 'keyedTopicSink'), 'cleanup.policy': 'delete' };
  return {
    name: `keyed topic ${topic}`,
    keyed: true,
    async prepare(job, { keyType, keyGroups = defaultKeyGroups(partitions) }) {
      if (partitions > keyGroups) {
        throw new KeyshedError(
          'INVALID_PLAN',
          `Keyed topic ${topic} has ${partitions} partitions, but maxParallelism is ${keyGroups}, so some would stay empty. Raise maxParallelism.`,
        );
      }
      const layout = GROUP_LAYOUTS[kind]({ topic, partitions, keyGroups, keyType });
      const format = await bindFormat(options.format, job, { direction: 'write', topic, part: 'value' });
      const info = await ensureKeyedTopic(job, layout, config);
      const watches = { retention: retentionWatch(topic, info, job.logger), partitions: partitionWatch(job, layout) };
      return (context) => new KeyedTopicWriter(context, layout, { ...options, format }, watches);
    },
  };
}

/** Creates the topic and its progress topic where they are missing, and refuses an existing topic that does not fit. */
async function ensureKeyedTopic(
  job: JobContext,
  layout: KeyLayout,
  config: Record<string, string>,
): Promise<TopicInfo> {
  const { topic, partitions } = layout;
  const { log } = job;
  const progress = progressOf(topic).topic;
  const first = (await log.describeTopic(progress)) && (await firstMark(job, topic));
  if (first && !(await log.describeTopic(topic))) {
    throw new KeyshedError(
      'TOPIC_MISSING',
      `Topic ${topic} was deleted, but ${progress} still names its offsets, which readers would wait for. ` +
        `Delete ${progress} too, or write to a new topic.`,
    );
  }
  const info = await log.ensureTopic({ topic, partitions, config });
  if (first) {
    await checkKeyedTopic(job, layoutOf(topic, first.layout), info);
    checkSameLayout(topic, first.layout, storedLayoutOf(layout), 'this job');
  }
  checkPartitions(layout, info.partitions, 'Give the sink the number that the topic has, or write to a new topic.');
  if (info.config['message.timestamp.type'] === 'LogAppendTime') {
    throw new KeyshedError(
      'LAYOUT_MISMATCH',
      `Topic ${topic} has message.timestamp.type=LogAppendTime, which would replace the records' event time. Set it to CreateTime.`,
    );
  }
  if (info.config['cleanup.policy']?.includes('compact')) {
    job.logger.warn(`Topic ${topic} is compacted, so a reader that lags may see only the last record of each key.`);
  }
  if (first && first.job !== job.jobName) {
    job.logger.warn(
      `Topic ${topic} is also written by job ${show(first.job)}. Its readers wait for job ${show(job.jobName)} only from ` +
        'its first start on, and one that has already ended does not see its records.',
    );
  }
  // Create the progress topic after all checks. A reader that finds it waits for a writer, and would wait for ever for
  // a writer that was refused.
  await log.ensureTopic({ topic: progress, partitions: 1, config: PROGRESS_CONFIG });
  return info;
}
