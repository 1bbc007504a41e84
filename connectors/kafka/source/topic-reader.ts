import { show } from '../../../src/base/show.js';
import { openBadRecords, type RejectRecord } from '../../../src/contracts/bad-records.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { OffsetQuery, Position } from '../../../src/contracts/log.js';
import type { PollResult, SourceOutput, SourceReader, Splits } from '../../../src/contracts/source.js';
import { ALWAYS_CAUGHT_UP } from '../../../src/time/idle-guard.js';
import type { Format } from '../../formats/format.js';
import {
  type Bounds,
  boundsDiffer,
  inputChanged,
  type Positions,
  positionsOf,
  type Snapshot,
  snapshotOf,
  splitNumber,
  wholePartition,
} from './positions.js';
import type { ReadSettings } from './read-options.js';
import { RecordDecoder } from './record-decoder.js';
import { Split } from './split.js';
import { firstBounds } from './start-from.js';

/**
 * On one poll in this many, the preferred partition does not go first. Otherwise a partition whose watermark never
 * rises would stay preferred, and keep the others from being read.
 */
const FAIR_POLL_EVERY = 16;

/**
 * What to read from a single topic. With `messages` or `tombstones: 'null'` the records are not of type T, so the
 * caller must declare their real type.
 */
export interface TopicInput<T> extends ReadSettings {
  readonly topic: string;
  readonly format: Format<T>;
  /** The partitions that this task reads. */
  readonly partitions: readonly number[];
  readonly startFrom: OffsetQuery;
}

/**
 * Reads and decodes one task's partitions, one Split for each, and takes turns between them. With a single topic, a
 * split's number is the number of its partition.
 */
export class TopicReader<T> implements SourceReader<T>, Splits {
  readonly splits: Splits = this;
  all: readonly number[] = [];
  current = -1;
  /** The splits that have not ended, starting with the one that has waited longest for its turn. */
  protected queue: Split[] = [];
  /** This task's splits, by topic. A topic is listed even if none of its partitions belongs to this task. */
  protected readonly topics = new Map<string, Split[]>();
  /** Whether a split may emit records only up to its `clearedUpTo`. See SubscribedReader. */
  protected needsClearance = false;
  /** Whether the reader continues without a topic that is deleted. Otherwise the deletion stops the job. */
  protected dropsDeleted = false;
  private readonly byNumber = new Map<number, Split>();
  private preferred: Split | undefined;
  private polled: Split | undefined;
  private preferredPolls = 0;
  private started = false;
  private splitsChanged = false;
  private idle = false;
  private closed = false;

  /** Opens a reader for a set of one topic's partitions that does not change while the task runs. */
  static async open<T>(task: TaskContext, input: TopicInput<T>, restored: unknown): Promise<TopicReader<T>> {
    const { topic, partitions, bounded, startFrom, what = 'kafkaSource' } = input;
    let bounds: Bounds[];
    if (restored === undefined) {
      const all = (await firstBounds(task.log, [topic], { at: startFrom }, bounded)).get(topic)!;
      bounds = partitions.map((partition) => all[partition]!);
    } else {
      const stored = positionsOf(restored);
      const own = stored.topics.size === 1 ? stored.topics.get(topic) : undefined;
      if (!own || own.some(([at]) => !partitions.includes(at)) || boundsDiffer(stored, bounded)) {
        throw inputChanged(stored, bounded, `topic ${topic}`);
      }
      // Read partitions that were added since the checkpoint from offset 0. A bounded source ignores them, because its
      // end was fixed before they existed.
      const added = bounded ? [] : partitions.filter((at) => !own.some(([known]) => known === at));
      bounds = [...own, ...added.map(wholePartition)];
    }
    const reject = await openBadRecords(task, input, what);
    const reader = new TopicReader<T>(task, input, reject, { first: topic, topics: new Map() });
    await reader.add(topic, bounds);
    return reader;
  }

  /**
   * `unread` holds the positions in topics that the source no longer names. They stay in its checkpoints, so that it
   * can continue there if a later version of the job names those topics again.
   */
  protected constructor(
    protected readonly task: TaskContext,
    private readonly settings: ReadSettings,
    private readonly reject: RejectRecord,
    protected readonly unread: Positions,
  ) {}

  get behind(): boolean {
    return this.queue.some((split) => split.behind);
  }

  status(number: number): 'behind' | 'caught-up' | 'ended' {
    const split = this.byNumber.get(number)!;
    if (split.ended) return 'ended';
    return split.run || split.behind ? 'behind' : 'caught-up';
  }

  describe(number: number): string {
    const { topic, partition } = this.byNumber.get(number)!;
    return `partition ${partition} of topic ${topic}`;
  }

  prefer(number: number): void {
    this.preferred = this.byNumber.get(number);
  }

  position(number: number): number {
    return this.byNumber.get(number)!.position;
  }

  async checkEnds(time: number): Promise<void> {
    const splits = [...this.queue];
    const checkTopic = async (topic: string): Promise<void> => {
      const ends = await this.task.log.offsets(topic, 'stable');
      for (const split of splits) if (split.topic === topic) split.pastEnds.add(ends[split.partition] ?? 0, time);
    };
    await Promise.all(Array.from(new Set(splits.map(({ topic }) => topic)), checkTopic));
  }

  caughtUpAt(number?: number): number {
    if (number !== undefined) return this.byNumber.get(number)!.caughtUpAt;
    return Math.min(ALWAYS_CAUGHT_UP, ...this.queue.map((split) => split.caughtUpAt));
  }

  poll(out: SourceOutput<T>, isPaused?: (split: number) => boolean): PollResult {
    this.started = true;
    // Emit nothing in this poll, so that the operators learn of a new split before the watermark can pass it.
    if (this.splitsChanged) {
      this.splitsChanged = false;
      return 'more';
    }
    const { queue, preferred } = this;
    if (queue.length === 0 && this.settings.bounded) return 'ended';
    if (queue.length === 0 || this.idle) out.idle((this.idle = queue.length === 0));
    const favour = preferred && queue.includes(preferred) && ++this.preferredPolls % FAIR_POLL_EVERY !== 0;
    for (const split of favour ? [preferred, ...queue] : [...queue]) {
      if (isPaused?.(split.number)) continue;
      this.current = split.number;
      this.polled = split;
      const moved = split.poll(out as SourceOutput<unknown>, this.needsClearance);
      this.polled = undefined;
      if (!moved && !split.ended) continue;
      queue.splice(queue.indexOf(split), 1);
      this.enqueue(split);
      return 'more';
    }
    return 'waiting';
  }

  snapshot(): Snapshot {
    const topics = new Map(this.unread.topics);
    for (const [topic, splits] of this.topics)
      topics.set(
        topic,
        splits.map((split) => split.bounds()),
      );
    return snapshotOf({ first: this.unread.first, topics });
  }

  positions(): Position[] {
    return [...this.topics.values()]
      .flat()
      .map(({ topic, partition, position }) => ({ topic, partition, offset: position }));
  }

  where(): string {
    const { polled } = this;
    return polled?.run
      ? `topic ${polled.topic}, partition ${polled.partition}, offset ${polled.run.offset}`
      : `a watermark of topic ${[...this.topics.keys()].join(', ')}`;
  }

  close(): void {
    this.closed = true;
    for (const split of this.queue) split.close();
  }

  /** Starts to read the given partitions, in addition to those that are already being read. */
  protected async add(topic: string, partitions: readonly Bounds[]): Promise<void> {
    const { task, settings } = this;
    const splitSettings = {
      task,
      topic,
      decoder: await RecordDecoder.open(task, topic, settings, this.reject),
      skipsLostInput: settings.onLostInput === 'skip',
      onDeleted: this.dropsDeleted ? (): void => this.drop(topic) : undefined,
    };
    if (this.closed) return;
    const splits = this.topics.get(topic) ?? [];
    this.topics.set(topic, splits);
    for (const bounds of partitions) {
      let number = splitNumber(bounds[0], topic, this.unread.first);
      // The number may be in use by a deleted topic of the same name, or by a topic whose name has the same hash.
      while (this.byNumber.has(number)) number++;
      const split = new Split(number, bounds, splitSettings);
      this.byNumber.set(number, split);
      splits.push(split);
      this.enqueue(split);
    }
    this.all = [...this.byNumber.keys()];
    this.splitsChanged = this.started;
  }

  /** Forgets a deleted topic, so that a new topic of the same name is read from its beginning. */
  protected drop(topic: string): void {
    const splits = this.topics.get(topic) ?? [];
    for (const split of splits) split.abandon();
    this.queue = this.queue.filter((split) => !splits.includes(split));
    this.topics.delete(topic);
    this.splitsChanged = true;
    if (splits.length === 0) return;
    this.task.logger.warn(`Job ${show(this.task.jobName)} goes on without topic ${topic}, which was deleted.`);
  }

  private enqueue(split: Split): void {
    if (split.ended) split.close();
    else this.queue.push(split);
  }
}
