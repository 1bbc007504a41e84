import { show } from '../../../src/base/show.js';
import { openBadRecords, type RejectRecord } from '../../../src/contracts/bad-records.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { OffsetQuery, Position } from '../../../src/contracts/log.js';
import type { PollResult, SourceOutput, SourceReader, Splits } from '../../../src/contracts/source.js';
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
  whole,
} from './positions.js';
import type { Reading } from './read-options.js';
import { RecordDecoder } from './record-decoder.js';
import { Split } from './split.js';
import { firstBounds } from './start-from.js';

/** The preferred partition gives way this often, so that one without watermarks starves no other. */
const FAIR_TURN = 16;

/** With `messages` or `tombstones: 'null'` the records are not of type T, and the caller has to say what they are. */
export interface TopicInput<T> extends Reading {
  readonly topic: string;
  readonly format: Format<T>;
  /** Those of this task. */
  readonly partitions: readonly number[];
  readonly startFrom: OffsetQuery;
}

/** Reads and decodes one task's partitions. With a single topic, the number of a split is that of its partition. */
export class TopicReader<T> implements SourceReader<T>, Splits {
  readonly splits: Splits = this;
  all: readonly number[] = [];
  current = -1;
  /** The splits that have not ended. The one that has waited longest comes first. */
  protected queue: Split[] = [];
  /** The topics that are being read, each with the splits of this task, if it has any. */
  protected readonly topics = new Map<string, Split[]>();
  /** Whether records wait for their split's `cleared`. */
  protected guarded = false;
  /** Whether a topic that is deleted is given up. */
  protected dropsDeleted = false;
  private readonly byNumber = new Map<number, Split>();
  private preferred: Split | undefined;
  private polled: Split | undefined;
  private turn = 0;
  private started = false;
  private splitsChanged = false;
  private idle = false;
  private closed = false;

  /** For some partitions of one topic, which stay the same while the task runs. */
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
      // Partitions that were added since are read whole, unless the end was fixed before they existed.
      const added = bounded ? [] : partitions.filter((at) => !own.some(([known]) => known === at));
      bounds = [...own, ...added.map(whole)];
    }
    const reject = await openBadRecords(task, input, what);
    const reader = new TopicReader<T>(task, input, reject, { first: topic, topics: new Map() });
    await reader.add(topic, bounds);
    return reader;
  }

  /** `unread` has the positions in topics that the source no longer names. They are kept, in case it does again. */
  protected constructor(
    protected readonly task: TaskContext,
    private readonly reading: Reading,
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

  poll(out: SourceOutput<T>): PollResult {
    this.started = true;
    // A turn without records, in which the operators learn of a new split before time can move on without it.
    if (this.splitsChanged) {
      this.splitsChanged = false;
      return 'more';
    }
    const { queue, preferred } = this;
    if (queue.length === 0 && this.reading.bounded) return 'ended';
    if (queue.length === 0 || this.idle) out.idle((this.idle = queue.length === 0));
    const favour = preferred && queue.includes(preferred) && ++this.turn % FAIR_TURN !== 0;
    for (const split of favour ? [preferred, ...queue] : [...queue]) {
      this.current = split.number;
      this.polled = split;
      const moved = split.poll(out as SourceOutput<unknown>, this.guarded);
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

  /** Starts to read these partitions too. */
  protected async add(topic: string, partitions: readonly Bounds[]): Promise<void> {
    const { task, reading } = this;
    const setting = {
      task,
      topic,
      decoder: await RecordDecoder.open(task, topic, reading, this.reject),
      skipsLostInput: reading.onLostInput === 'skip',
      onDeleted: this.dropsDeleted ? (): void => this.drop(topic) : undefined,
    };
    if (this.closed) return;
    const splits = this.topics.get(topic) ?? [];
    this.topics.set(topic, splits);
    for (const bounds of partitions) {
      let number = splitNumber(bounds[0], topic, this.unread.first);
      // Taken by a deleted topic of this name, or by one with the same hash.
      while (this.byNumber.has(number)) number++;
      const split = new Split(number, bounds, setting);
      this.byNumber.set(number, split);
      splits.push(split);
      this.enqueue(split);
    }
    this.all = [...this.byNumber.keys()];
    this.splitsChanged = this.started;
  }

  /** Forgets a deleted topic, so that a new one of its name is read from its start. */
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
