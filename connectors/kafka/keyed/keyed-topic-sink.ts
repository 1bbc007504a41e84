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

export interface KeyedTopicSinkOptions<T> extends WriteOptions {
  readonly topic: string;
  /** Fixed for the life of the topic. It is also the most tasks that can read it with no exchange. */
  readonly partitions: number;
  readonly format: Format<T>;
  /**
   * `'key-groups'` unless set: partition i has the keys of Flink's subtask i. With `'flink-source'` they are in the
   * partition that Flink's KafkaSource gives that subtask, so a Flink job with a subtask for each can reinterpret the topic.
   */
  readonly layout?: 'key-groups' | 'flink-source';
  /** For a topic that has to be created: how long it keeps records, by their event time. Else for ever. */
  readonly retention?: Duration;
}

/** Writes a keyed stream to a topic partitioned by key group, and its watermarks to `<topic>.progress` beside it. */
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
  // Last, because a reader that finds a progress topic waits for its writer, and a refused one never comes.
  await log.ensureTopic({ topic: progress, partitions: 1, config: PROGRESS_CONFIG });
  return info;
}
