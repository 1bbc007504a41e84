import { hasCode, KeyshedError } from '../../../src/base/errors.js';
import { FirstFailure } from '../../../src/base/first-failure.js';
import { show } from '../../../src/base/show.js';
import { openBadRecords } from '../../../src/contracts/bad-records.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { PollResult, SourceOutput } from '../../../src/contracts/source.js';
import { PARTITION_CHECK_INTERVAL } from '../topics.js';
import {
  type Bounds,
  boundsDiffer,
  inputChanged,
  type Positions,
  positionsOf,
  taskOf,
  wholePartition,
} from './positions.js';
import type { ReadSettings } from './read-options.js';
import { firstBounds, type Start } from './start-from.js';
import type { Subscription } from './subscription.js';
import { TopicReader } from './topic-reader.js';

/** How long an idle task may need to find a new partition, read from it and commit. */
const NEW_PARTITION_PAUSE_MS = PARTITION_CHECK_INTERVAL + 2000;

interface SubscribedInput extends ReadSettings {
  readonly subscription: Subscription;
  readonly start: Start;
  /** How often to list the topics that match a pattern, in milliseconds. */
  readonly discoveryInterval: number;
}

/**
 * The reader of kafkaSource. It reads one task's share of the subscribed topics, and adds the partitions and topics
 * that appear while the job runs.
 *
 * A partition that has not been discovered yet cannot hold the watermark back, so its records could become late. To
 * prevent that, records need clearance if the job derives watermarks from them: a record is emitted only after a count
 * of the partitions that began when the record was already in its topic. Any new partition that was written to before
 * that record is known by then.
 */
export class SubscribedReader<T> extends TopicReader<T> {
  private input!: SubscribedInput;
  /** How many partitions each topic is known to have, including those of other tasks. */
  private readonly partitionCounts = new Map<string, number>();
  private checking = false;
  private checkedAt = -Infinity;
  private listedAt = -Infinity;
  private pausedUntil = -Infinity;
  private readonly failure = new FirstFailure();

  static async subscribe<T>(task: TaskContext, input: SubscribedInput, restored: unknown): Promise<TopicReader<T>> {
    const { subscription, bounded } = input;
    const { first, topics } =
      restored === undefined ? await firstPositions(task, input) : restore(task, input, restored);
    const unread = new Map([...topics].filter(([topic]) => !subscription.includes(topic)));
    const reject = await openBadRecords(task, input, 'kafkaSource');
    const reader = new SubscribedReader<T>(task, input, reject, { first, topics: unread });
    reader.input = input;
    reader.dropsDeleted = subscription.isPattern;
    try {
      for (const [topic, bounds] of topics) {
        if (!unread.has(topic)) await reader.add(topic, ownPartitions(task, first, topic, bounds));
      }
      if (!bounded) await reader.discover();
    } catch (error) {
      reader.close();
      throw error;
    }
    return reader;
  }

  /**
   * Only an operator that generates watermarks calls this, and it does so before the first poll. So the call shows that
   * records need clearance, unless the source is bounded and therefore never adds partitions.
   */
  override status(number: number): 'behind' | 'caught-up' | 'ended' {
    this.needsClearance = !this.input.bounded;
    return super.status(number);
  }

  override poll(out: SourceOutput<T>, isPaused?: (split: number) => boolean): PollResult {
    this.failure.throwIfSet();
    if (this.input.bounded) return super.poll(out, isPaused);
    const now = performance.now();
    const result = now < this.pausedUntil ? 'waiting' : super.poll(out, isPaused);
    if (this.checking) return result;
    const recordsWait = this.needsClearance && this.queue.some((split) => split.awaitsClearance);
    if (recordsWait || now - this.checkedAt >= PARTITION_CHECK_INTERVAL) void this.check();
    return result;
  }

  /** Looks for new partitions and topics, and then clears the records that existed before the search began. */
  private async check(): Promise<void> {
    this.checking = true;
    try {
      const clearances = await this.prepareClearances();
      await this.discover();
      for (const clear of clearances) clear();
      this.task.wake();
    } catch (error) {
      // After an outage the next poll tries again. The splits themselves report a lasting outage or a deleted topic.
      if (!hasCode(error, 'KAFKA_UNAVAILABLE')) this.failure.set(error);
    }
    this.checking = false;
  }

  /**
   * Notes how far each split's records reach now, and returns one function per split that clears it up to there. A
   * split with a backlog is cleared to the end of its partition, so that it does not need a new check for every run.
   */
  private async prepareClearances(): Promise<(() => void)[]> {
    if (!this.needsClearance) return [];
    const splits = [...this.queue];
    const lagging = new Set(splits.filter((split) => split.awaitsClearance && split.behind).map(({ topic }) => topic));
    const ends = new Map(
      await Promise.all([...lagging].map(async (topic) => [topic, await this.offsets(topic, 'end')] as const)),
    );
    return splits.map((split) => {
      const limit = Math.max(split.clearedUpTo, split.reader.position, ends.get(split.topic)?.[split.partition] ?? 0);
      return () => void (split.clearedUpTo = limit);
    });
  }

  private async discover(): Promise<void> {
    const { log } = this.task;
    const { subscription, discoveryInterval } = this.input;
    this.checkedAt = performance.now();
    const listingDue = this.checkedAt - this.listedAt >= discoveryInterval;
    const names = new Set([...this.topics.keys(), ...(listingDue ? await subscription.find(log) : [])]);
    if (listingDue) this.listedAt = this.checkedAt;
    const counts = await log.partitionCounts([...names]);
    for (const topic of names) {
      const count = counts.get(topic);
      const splits = this.topics.get(topic);
      if (count === undefined) {
        if (this.dropsDeleted && splits?.length === 0 && !(await log.describeTopic(topic))) this.drop(topic);
      } else if (!splits || count > (this.partitionCounts.get(topic) ?? 0)) {
        await this.addNewPartitions(topic);
      }
    }
  }

  /** Starts to read the topic's partitions that belong to this task and that it does not read yet. */
  private async addNewPartitions(topic: string): Promise<void> {
    const earliest = await this.offsets(topic, 'earliest');
    if (earliest.length === 0) return;
    const splits = this.topics.get(topic);
    const known = splits ? (this.partitionCounts.get(topic) ?? 0) : 0;
    // A new partition of a known topic is read from offset 0, so that records removed before they were read count as
    // lost input. A newly found topic may have existed for long, so it is read from its earliest remaining offset.
    const all = earliest.map((offset, partition): Bounds =>
      splits ? wholePartition(partition) : [partition, offset, Infinity, null],
    );
    const added = ownPartitions(this.task, this.unread.first, topic, all).filter(
      ([at]) => !splits?.some(({ partition }) => partition === at),
    );
    if (!splits || added.length > 0) await this.add(topic, added);
    this.partitionCounts.set(topic, all.length);
    // Another task gets a new partition. That task may be idle, and then downstream watermarks do not wait for it. So
    // this task pauses, to give the other one time to become active.
    if (this.needsClearance && known > 0 && all.length - known > added.length)
      this.pausedUntil = performance.now() + NEW_PARTITION_PAUSE_MS;
  }

  /** The offset of each partition, or an empty array if the topic does not exist. */
  private offsets(topic: string, at: 'earliest' | 'end'): Promise<number[]> {
    return this.task.log.offsets(topic, at).catch((error: unknown) => {
      if (hasCode(error, 'TOPIC_MISSING')) return [];
      throw error;
    });
  }
}

/** The entries of `bounds` for the partitions that this task reads. */
function ownPartitions(task: TaskContext, first: string | null, topic: string, bounds: readonly Bounds[]): Bounds[] {
  return bounds.filter(([partition]) => taskOf(partition, topic, first, task.parallelism) === task.subtask);
}

async function firstPositions(
  task: TaskContext,
  { subscription, start, bounded }: SubscribedInput,
): Promise<Positions> {
  const { name, named } = subscription;
  const topics = await subscription.find(task.log);
  if (topics.length === 0 && bounded) {
    throw new KeyshedError('TOPIC_MISSING', `There are no ${name}. Check the pattern, or start their producer first.`);
  }
  if (topics.length === 0 && task.subtask === 0)
    task.logger.warn(`Job ${show(task.jobName)} waits for ${name} to appear.`);
  return { first: named.length === 1 ? named[0]! : null, topics: await firstBounds(task.log, topics, start, bounded) };
}

/** Reads the stored positions, and throws INPUT_CHANGED if they do not fit the source as it is now defined. */
function restore(task: TaskContext, { subscription, bounded }: SubscribedInput, snapshot: unknown): Positions {
  const stored = positionsOf(snapshot);
  const names = [...stored.topics.keys()];
  const unrelated = names.length > 0 && !names.some((topic) => subscription.includes(topic));
  // A bounded source cannot gain a topic, because its end offsets were fixed when the job first started.
  const addedToBounded = bounded && subscription.named.some((topic) => !stored.topics.has(topic));
  const ofOtherTask = [...stored.topics].some(
    ([topic, bounds]) => ownPartitions(task, stored.first, topic, bounds).length < bounds.length,
  );
  if (unrelated || addedToBounded || ofOtherTask || boundsDiffer(stored, bounded))
    throw inputChanged(stored, bounded, subscription.name);
  return stored;
}
