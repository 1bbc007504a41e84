import { KeyshedError, messageOf } from '../../src/base/errors.js';
import { checkFormat } from '../../src/base/serialization.js';
import { synchronous } from '../../src/base/synchronous.js';
import type { LogReader, OffsetQuery, Position, RecordCursor } from '../../src/runtime/log.js';
import type { PollResult, SourceOutput, SourceReader, Splits, TaskContext } from '../../src/runtime/source.js';
import { bindFormat, type Format, NotYetDecodable } from '../formats/format.js';
import { timestampFromHeaders } from './exact-timestamp.js';

const FORMAT = 1;
type Bounds = [partition: number, offset: number, end: number, seeking: number | null];
type Snapshot = [format: number, topic: string, partitions: Bounds[]];

/** The preferred partition gives way this often, so that one without watermarks starves no other. */
const FAIR_TURN = 16;

export interface TopicInput<T> {
  readonly topic: string;
  readonly format: Format<T>;
  /** Those of this task. */
  readonly partitions: readonly number[];
  readonly startFrom: OffsetQuery;
  readonly bounded: boolean;
}

interface Split {
  readonly partition: number;
  readonly reader: LogReader;
  /** Infinity if the source is unbounded. */
  readonly end: number;
  /** The time to start from, until a record has reached it. Kafka's search by time stops early at a commit marker. */
  seeking: number | null;
  /** Stands on a record that could not be decoded yet. */
  held?: RecordCursor;
  waiting?: boolean;
}

/** The snapshot of a task that reads the partitions which `owns` accepts, from those of all tasks before it. */
export function redistributePartitions(states: readonly unknown[], owns: (partition: number) => boolean): Snapshot {
  const snapshots = states as Snapshot[];
  return [
    FORMAT,
    snapshots[0]![1],
    snapshots.flatMap(([, , bounds]) => bounds.filter(([partition]) => owns(partition))),
  ];
}

/** Reads and decodes one task's partitions of a topic. */
export class TopicReader<T> implements SourceReader<T>, Splits {
  readonly splits: Splits = this;
  readonly all: readonly number[];
  current = -1;
  private readonly byPartition = new Map<number, Split>();
  /** The one that has waited longest comes first. */
  private readonly queue: Split[];
  private readonly decode: (bytes: Buffer, start: number, end: number) => T;
  private preferred: Split | undefined;
  private turn = 0;
  private failure: { error: unknown } | undefined;
  private records: RecordCursor | undefined;

  static async open<T>(task: TaskContext, unbound: TopicInput<T>, restored: unknown): Promise<TopicReader<T>> {
    const { topic, partitions, bounded, startFrom } = unbound;
    const use = { direction: 'read', topic, part: 'value' } as const;
    const input = { ...unbound, format: await bindFormat(unbound.format, task, use) };
    if (restored === undefined) {
      const [starts, ends] = await Promise.all([
        task.log.offsets(topic, startFrom),
        bounded ? task.log.offsets(topic, 'end') : undefined,
      ]);
      return new TopicReader(
        task,
        input,
        partitions.map((at) => [
          at,
          starts[at]!,
          ends?.[at] ?? Infinity,
          typeof startFrom === 'object' ? startFrom.time : null,
        ]),
      );
    }
    const [format, storedTopic, stored] = restored as Snapshot;
    checkFormat(format, FORMAT, `The stored position in topic ${topic}`);
    if (
      storedTopic !== topic ||
      stored.some(([at, , end]) => !partitions.includes(at) || bounded !== (end !== Infinity))
    ) {
      throw new KeyshedError(
        'INPUT_CHANGED',
        `The job has a position in another input than this ${bounded ? 'bounded' : 'unbounded'} read of topic ${topic}` +
          `${storedTopic === topic ? '' : `: topic ${storedTopic}`}. Undo the change, or run the job under a new name.`,
      );
    }
    // Partitions that were added since are read whole, unless the end was fixed before they existed.
    const added = bounded ? [] : partitions.filter((at) => !stored.some(([known]) => known === at));
    return new TopicReader(task, input, [...stored, ...added.map((at): Bounds => [at, 0, Infinity, null])]);
  }

  private constructor(
    private readonly task: TaskContext,
    private readonly input: TopicInput<T>,
    bounds: readonly Bounds[],
  ) {
    this.decode = input.format.decoder();
    for (const [partition, offset, end, seeking] of bounds) {
      this.byPartition.set(partition, {
        partition,
        end,
        seeking,
        reader: task.log.read({ topic: input.topic, partition }, offset, task.wake),
      });
    }
    this.all = [...this.byPartition.keys()];
    this.queue = [...this.byPartition.values()].filter((split) => !this.closeIfEnded(split));
  }

  get behind(): boolean {
    return this.queue.some(({ reader, held }) => held || !reader.caughtUp);
  }

  status(partition: number): 'behind' | 'caught-up' | 'ended' {
    if (this.records && partition === this.current) return 'behind';
    const { reader, end, held } = this.byPartition.get(partition)!;
    if (held) return 'behind';
    if (reader.position >= end) return 'ended';
    return reader.caughtUp ? 'caught-up' : 'behind';
  }

  prefer(partition: number): void {
    this.preferred = this.byPartition.get(partition);
  }

  position(partition: number): number {
    const { reader, end, held } = this.byPartition.get(partition)!;
    return Math.min(held?.offset ?? reader.position, end);
  }

  poll(out: SourceOutput<T>): PollResult {
    const { queue, preferred } = this;
    if (this.failure) throw this.failure.error;
    if (queue.length === 0) {
      if (this.input.bounded) return 'ended';
      out.idle(true);
      return 'waiting';
    }
    const favour = preferred && queue.includes(preferred) && ++this.turn % FAIR_TURN !== 0;
    for (const split of favour ? [preferred, ...queue] : [...queue]) {
      if (split.waiting) continue;
      const before = split.reader.position;
      const records = split.held ?? split.reader.take();
      if (records) this.emit(split, records, out);
      else if (split.reader.position === before) continue;
      queue.splice(queue.indexOf(split), 1);
      if (!this.closeIfEnded(split)) queue.push(split);
      return 'more';
    }
    return 'waiting';
  }

  snapshot(): Snapshot {
    const bounds = Array.from(this.byPartition.values(), ({ partition, end, seeking }): Bounds => [
      partition,
      this.position(partition),
      end,
      seeking,
    ]);
    return [FORMAT, this.input.topic, bounds];
  }

  positions(): Position[] {
    return this.all.map((partition) => ({ topic: this.input.topic, partition, offset: this.position(partition) }));
  }

  where(): string {
    const { topic } = this.input;
    return this.records
      ? `topic ${topic}, partition ${this.current}, offset ${this.records.offset}`
      : `a watermark of topic ${topic}`;
  }

  close(): void {
    for (const { reader } of this.queue) reader.close();
  }

  private emit(split: Split, records: RecordCursor, out: SourceOutput<T>): void {
    const { partition, end } = split;
    this.current = partition;
    this.records = records;
    let more = split.held !== undefined || records.next();
    split.held = undefined;
    for (; more && records.offset < end; more = records.next()) {
      if (split.seeking !== null) {
        if (records.timestamp < split.seeking) continue;
        split.seeking = null;
      }
      let value: T;
      try {
        if (records.valueStart < 0) throw new Error('it has no value (a tombstone)');
        value = this.decode(records.bytes, records.valueStart, records.valueEnd);
      } catch (error) {
        if (error instanceof NotYetDecodable) {
          this.hold(split, records, error.ready);
          break;
        }
        throw new KeyshedError(
          'MALFORMED_RECORD',
          `The record at ${this.where()} is not ${this.input.format.name}: ${messageOf(error)}`,
        );
      }
      out.record(
        synchronous(value, "The format's decoder"),
        records.timestamp >= 0 ? records.timestamp : timestampFromHeaders(records),
      );
    }
    this.records = undefined;
  }

  private hold(split: Split, records: RecordCursor, ready: Promise<void>): void {
    split.held = records;
    split.waiting = true;
    void ready
      .then(
        () => (split.waiting = false),
        (error: unknown) => (this.failure = { error }),
      )
      .then(this.task.wake);
  }

  private closeIfEnded({ reader, end, held }: Split): boolean {
    if (held) return false;
    if (reader.position >= end) reader.close();
    return reader.position >= end;
  }
}
