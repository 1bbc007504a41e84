import { setTimeout as sleep } from 'node:timers/promises';
import { checkOptions, invalidArgument } from '../../src/base/arguments.js';
import { KeyshedError } from '../../src/base/errors.js';
import type { OffsetQuery, TopicInfo } from '../../src/runtime/log.js';
import type { JobContext, Source } from '../../src/runtime/source.js';
import type { Format } from '../formats/format.js';
import { redistributePartitions, TopicReader } from './topic-reader.js';
import { checkTopicAndFormat } from './topics.js';

/** Time for a job that was started together with this one to create the topic. */
const TOPIC_WAIT = 3000;

export interface KafkaSourceOptions<T> {
  readonly topic: string;
  readonly format: Format<T>;
  /** Where the job's first start begins: `'earliest'` unless set, `'latest'`, or a time. Restarts go on where it was. */
  readonly startFrom?: 'earliest' | 'latest' | number | Date;
  /** End at the offsets that the topic had at the job's first start. */
  readonly bounded?: boolean;
}

/** Reads the committed records of a topic, with their Kafka timestamps. Partition q goes to task q mod parallelism. */
export function kafkaSource<T>(options: KafkaSourceOptions<T>): Source<T> {
  checkOptions(options, 'kafkaSource', ['topic', 'format', 'startFrom', 'bounded']);
  checkTopicAndFormat('kafkaSource', options);
  const { topic, format } = options;
  const input = { topic, format, startFrom: startOf(options.startFrom), bounded: Boolean(options.bounded) };
  return {
    name: `topic ${topic}`,
    timestamped: true,
    async prepare(job) {
      const all = [...Array((await existingTopic(job, topic)).partitions).keys()];
      return {
        redistribute: (states, subtask, parallelism) =>
          redistributePartitions(states, (at) => at % parallelism === subtask),
        open(task, restored) {
          const partitions = all.filter((partition) => partition % task.parallelism === task.subtask);
          return TopicReader.open(task, { ...input, partitions }, restored);
        },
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

function startOf(startFrom: KafkaSourceOptions<unknown>['startFrom'] = 'earliest'): OffsetQuery {
  if (startFrom === 'earliest') return 'earliest';
  if (startFrom === 'latest') return 'stable';
  const time = startFrom instanceof Date ? startFrom.getTime() : startFrom;
  if (Number.isSafeInteger(time) && time >= 0) return { time };
  throw invalidArgument(
    'The startFrom of kafkaSource',
    startFrom,
    "'earliest', 'latest', a Date or milliseconds since 1970",
  );
}
