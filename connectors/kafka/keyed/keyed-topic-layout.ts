import { setTimeout as sleep } from 'node:timers/promises';
import { checkInteger, checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import { KeyshedError } from '../../../src/base/errors.js';
import { show } from '../../../src/base/show.js';
import type { JobContext } from '../../../src/contracts/context.js';
import { MAX_KEY_GROUPS } from '../../../src/keys/key-groups.js';
import { UNDECLARED } from '../../../src/keys/key-type.js';
import { GROUP_LAYOUTS, hashedByProducer, type KeyLayout } from '../../../src/keys/layout.js';
import { KEY_SERIALIZERS, PARTITIONERS } from '../../../src/keys/partitioners.js';
import { checkChoice } from '../topics.js';
import { firstMark, layoutOf, progressOf } from './progress-format.js';

interface ByKeyGroup {
  /** As the `layout` of keyedTopicSink. Unless it is set, partition i has the keys of its writer's subtask i. */
  readonly partitioner?: 'key-groups' | 'flink-source';
  readonly maxParallelism: number;
}

interface ByKeyBytes {
  /** The default partitioner of Kafka's Java client, or that of librdkafka. */
  readonly partitioner: 'murmur2' | 'crc32';
  /** Which of Java's serializers gives the message's key: `'string'` unless set, which has a number in decimal. */
  readonly keySerializer?: 'string' | 'integer' | 'long';
}

/** How another program has spread its keys over a topic. `keyshed inspect` finds it out. */
export type TopicLayout = ByKeyGroup | ByKeyBytes;

function isByKeyBytes(layout: TopicLayout): layout is ByKeyBytes {
  return Object.hasOwn(PARTITIONERS, layout.partitioner ?? '');
}

export function checkLayout(layout: TopicLayout): void {
  const what = 'The layout of keyedTopicSource';
  if (typeof layout !== 'object' || layout === null)
    throw invalidArgument(what, layout, "an object, such as { maxParallelism: 128 } or { partitioner: 'murmur2' }");
  checkChoice(layout.partitioner, 'The partitioner of a layout', Object.keys({ ...GROUP_LAYOUTS, ...PARTITIONERS }));
  if (isByKeyBytes(layout)) {
    checkOptions(layout, `${what} with ${layout.partitioner}`, ['partitioner', 'keySerializer']);
    checkChoice(layout.keySerializer, 'The keySerializer of a layout', Object.keys(KEY_SERIALIZERS));
  } else {
    checkOptions(layout, what, ['partitioner', 'maxParallelism']);
    checkInteger(layout.maxParallelism, 'The maxParallelism of a layout', 1, MAX_KEY_GROUPS);
  }
}

/** What the user's description means for a topic with so many partitions. */
export function givenLayout(topic: string, partitions: number, given: TopicLayout): KeyLayout {
  if (isByKeyBytes(given))
    return hashedByProducer({ topic, partitions }, given.partitioner, given.keySerializer ?? 'string');
  const { partitioner = 'key-groups', maxParallelism: keyGroups } = given;
  if (partitions <= keyGroups) return GROUP_LAYOUTS[partitioner]({ topic, partitions, keyGroups, keyType: UNDECLARED });
  throw new KeyshedError(
    'LAYOUT_MISMATCH',
    `Topic ${topic} has ${partitions} partitions, so its writer's maxParallelism cannot be ${keyGroups}.`,
  );
}

/** The layout that the topic's writers declare, once the first of them has started. */
export async function awaitLayout(job: JobContext, topic: string): Promise<KeyLayout> {
  const { log, logger, signal } = job;
  const progress = progressOf(topic).topic;
  for (let attempt = 0; ; attempt++) {
    // In this order, because a writer creates the progress topic before it writes a record.
    const hasRecords = (await log.describeTopic(topic)) && (await log.offsets(topic, 'end')).some((end) => end > 0);
    if (await log.describeTopic(progress)) {
      const mark = await firstMark(job, topic);
      if (mark) return layoutOf(topic, mark.layout);
    } else if (hasRecords && attempt >= 20) {
      throw new KeyshedError(
        'LAYOUT_MISMATCH',
        `Topic ${topic} has records but no topic ${progress} beside it, so keyedTopicSink did not write it. If it is ` +
          `partitioned by key, give keyedTopicSource its layout, which "keyshed inspect ${topic}" finds. ` +
          'Otherwise read it with kafkaSource and keyBy.',
      );
    }
    if (attempt === 25) logger.warn(`Job ${show(job.jobName)} waits for a writer of keyed topic ${topic} to start.`);
    await sleep(Math.min(10 * (attempt + 1), 250), undefined, { signal });
  }
}
