import { hasCode, KeyshedError } from '../../../src/base/errors.js';
import { FirstFailure } from '../../../src/base/first-failure.js';
import { show } from '../../../src/base/show.js';
import { openBadRecords } from '../../../src/contracts/bad-records.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { PollResult, SourceOutput } from '../../../src/contracts/source.js';
import { PARTITION_CHECK_INTERVAL } from '../topics.js';
import { type Bounds, boundsDiffer, inputChanged, type Positions, positionsOf, taskOf, whole } from './positions.js';
import type { Reading } from './read-options.js';
import { firstBounds, type Start } from './start-from.js';
import type { Subscription } from './subscription.js';
import { TopicReader } from './topic-reader.js';

/** Time for an idle task to find its new partition, read from it, and commit. */
const HANDOVER = PARTITION_CHECK_INTERVAL + 2000;

interface SubscribedInput extends Reading {
  readonly subscription: Subscription;
  readonly start: Start;
  /** Milliseconds between two looks for topics that match a pattern. */
  readonly discoveryInterval: number;
}

/**
 * Reads one task's share of a subscription, and takes up the partitions and topics that appear while it runs.
 *
 * Where watermarks are made of its records, it emits one only after a count of the partitions that began when the record
 * was already in its topic. So a record that was written to a new partition before it cannot be overtaken by time.
 */
export class SubscribedReader<T> extends TopicReader<T> {
  private input!: SubscribedInput;
  /** By topic, how many partitions it is known to have. */
  private readonly counts = new Map<string, number>();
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
        if (!unread.has(topic)) await reader.add(topic, ownOf(task, first, topic, bounds));
      }
      if (!bounded) await reader.discover();
    } catch (error) {
      reader.close();
      throw error;
    }
    return reader;
  }

  /** Only an operator that makes watermarks asks, and it does so before the first poll. */
  override status(number: number): 'behind' | 'caught-up' | 'ended' {
    this.guarded = !this.input.bounded;
    return super.status(number);
  }

  override poll(out: SourceOutput<T>): PollResult {
    this.failure.throwIfSet();
    if (this.input.bounded) return super.poll(out);
    const now = performance.now();
    const result = now < this.pausedUntil ? 'waiting' : super.poll(out);
    if (this.checking) return result;
    const wanted = this.guarded && this.queue.some((split) => split.awaitsClearance);
    if (wanted || now - this.checkedAt >= PARTITION_CHECK_INTERVAL) void this.check();
    return result;
  }

  private async check(): Promise<void> {
    this.checking = true;
    try {
      const limits = await this.limits();
      await this.discover();
      for (const clear of limits) clear();
      this.task.wake();
    } catch (error) {
      // The next poll tries again. The splits themselves report an outage, or a topic that is gone.
      if (!hasCode(error, 'KAFKA_UNAVAILABLE')) this.failure.set(error);
    }
    this.checking = false;
  }

  /** Gives what lets each split emit the records that exist now. A backlog is cleared whole, and not run by run. */
  private async limits(): Promise<(() => void)[]> {
    if (!this.guarded) return [];
    const splits = [...this.queue];
    const lagging = new Set(splits.filter((split) => split.awaitsClearance && split.behind).map(({ topic }) => topic));
    const ends = new Map(
      await Promise.all([...lagging].map(async (topic) => [topic, await this.offsets(topic, 'end')] as const)),
    );
    return splits.map((split) => {
      const limit = Math.max(split.cleared, split.reader.position, ends.get(split.topic)?.[split.partition] ?? 0);
      return () => void (split.cleared = limit);
    });
  }

  private async discover(): Promise<void> {
    const { log } = this.task;
    const { subscription, discoveryInterval } = this.input;
    this.checkedAt = performance.now();
    const lists = this.checkedAt - this.listedAt >= discoveryInterval;
    const names = new Set([...this.topics.keys(), ...(lists ? await subscription.find(log) : [])]);
    if (lists) this.listedAt = this.checkedAt;
    const counts = await log.partitionCounts([...names]);
    for (const topic of names) {
      const count = counts.get(topic);
      const splits = this.topics.get(topic);
      if (count === undefined) {
        if (this.dropsDeleted && splits?.length === 0 && !(await log.describeTopic(topic))) this.drop(topic);
      } else if (!splits || count > (this.counts.get(topic) ?? 0)) {
        await this.takeUp(topic);
      }
    }
  }

  private async takeUp(topic: string): Promise<void> {
    const earliest = await this.offsets(topic, 'earliest');
    if (earliest.length === 0) return;
    const splits = this.topics.get(topic);
    const known = splits ? (this.counts.get(topic) ?? 0) : 0;
    // What a partition of a known topic no longer holds was lost unread. A topic that is new to the job may be old.
    const all = earliest.map((offset, partition): Bounds =>
      splits ? whole(partition) : [partition, offset, Infinity, null],
    );
    const added = ownOf(this.task, this.unread.first, topic, all).filter(
      ([at]) => !splits?.some(({ partition }) => partition === at),
    );
    if (!splits || added.length > 0) await this.add(topic, added);
    this.counts.set(topic, all.length);
    // The task that gets a new partition may be idle, and nothing downstream waits for an idle task.
    if (this.guarded && known > 0 && all.length - known > added.length) this.pausedUntil = performance.now() + HANDOVER;
  }

  /** None if the topic is missing. */
  private offsets(topic: string, at: 'earliest' | 'end'): Promise<number[]> {
    return this.task.log.offsets(topic, at).catch((error: unknown) => {
      if (hasCode(error, 'TOPIC_MISSING')) return [];
      throw error;
    });
  }
}

function ownOf(task: TaskContext, first: string | null, topic: string, bounds: readonly Bounds[]): Bounds[] {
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

function restore(task: TaskContext, { subscription, bounded }: SubscribedInput, snapshot: unknown): Positions {
  const stored = positionsOf(snapshot);
  const names = [...stored.topics.keys()];
  const unrelated = names.length > 0 && !names.some((topic) => subscription.includes(topic));
  // The end of a bounded read was fixed without them.
  const tooLate = bounded && subscription.named.some((topic) => !stored.topics.has(topic));
  const foreign = [...stored.topics].some(
    ([topic, bounds]) => ownOf(task, stored.first, topic, bounds).length < bounds.length,
  );
  if (unrelated || tooLate || foreign || boundsDiffer(stored, bounded))
    throw inputChanged(stored, bounded, subscription.name);
  return stored;
}
