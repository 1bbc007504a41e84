// Finds out which keys lie in which partition of a keyed topic: from the user's `layout` option, or from the marks that
// keyedTopicSink writes.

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

/** The layout of a topic that is partitioned by key group, such as one that a Flink job wrote after `keyBy`. */
interface ByKeyGroup {
  /**
   * How key groups map to partitions, as in the `layout` option of `keyedTopicSink`. With the default, `'key-groups'`,
   * partition i holds the keys of the writer's task number i.
   */
  readonly partitioner?: 'key-groups' | 'flink-source';
  /** The number of key groups that the writing job hashes its keys into. It is at least the number of partitions. */
  readonly maxParallelism: number;
}

/** The layout of a topic whose producer picks each partition by hashing the bytes of the message key. */
interface ByKeyBytes {
  /** The producer's hash: `'murmur2'` is the default of Kafka's Java client, and `'crc32'` that of librdkafka. */
  readonly partitioner: 'murmur2' | 'crc32';
  /**
   * How the producer turned keys into bytes. The default, `'string'`, is UTF-8 text, with numbers in decimal.
   * `'integer'` and `'long'` are the 4 and 8 bytes of Java's IntegerSerializer and LongSerializer.
   */
  readonly keySerializer?: 'string' | 'integer' | 'long';
}

/** How another program has spread its keys over a topic's partitions. `keyshed inspect <topic>` finds this out. */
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

/** Turns the user's `layout` option into the layout of a topic with the given number of partitions. */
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

/** Waits until a writer of the topic has committed its first mark, and returns the layout that the mark declares. */
export async function awaitLayout(job: JobContext, topic: string): Promise<KeyLayout> {
  const { log, logger, signal } = job;
  const progress = progressOf(topic).topic;
  for (let attempt = 0; ; attempt++) {
    // Look for records first and for the progress topic second. A writer creates the progress topic before it writes a
    // record, so records without a progress topic cannot be from a writer that has only just started.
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
