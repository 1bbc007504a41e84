import { Milestones } from '../../../src/base/milestones.js';
import { show } from '../../../src/base/show.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { LogReader } from '../../../src/contracts/log.js';
import type { Holdback } from '../../../src/contracts/source.js';
import type { KeyLayout } from '../../../src/keys/layout.js';
import { ALIGNMENT_PATIENCE } from '../../../src/time/alignment.js';
import { IdleGuard, NEVER_CAUGHT_UP } from '../../../src/time/idle-guard.js';
import { END_OF_TIME } from '../../../src/time/timestamps.js';
import { type TimeListener, WatermarkValve } from '../../../src/time/watermark-valve.js';
import { checkSameLayout, decodeMark, type Mark, progressOf, storedLayoutOf } from './progress-format.js';
import { decodeProgress, encodeProgress, type ProgressSnapshot, type WriterTime } from './progress-snapshot.js';

/** When more marks than this wait, about every second one is dropped. The watermark then only moves in larger steps. */
const MAX_WAITING = 8192;

/** While a mark waits for one partition, the others may be read this many offsets beyond what the mark names. */
const OFFSETS_BEYOND_MARK = 20_000;

/** The tasks that write the topic for one sink of one job. */
interface Writers {
  /** The name of the writing job. It is not stored, so after a restart it is unknown until the sink's next mark. */
  job?: string;
  /** The generation whose writers `channels` stands for. */
  generation: string;
  /** For each writer, the number of its channel in the watermark valve. */
  channels: number[];
  /** The generation of the sink's newest mark, even if that mark has not been applied yet. */
  newestGeneration: string;
}

/** A mark that has been read but not yet applied. */
interface WaitingMark extends Pick<
  Mark,
  'generation' | 'writer' | 'writers' | 'watermark' | 'idle' | 'ended' | 'caughtUpAt'
> {
  /** When the mark was written, by its writer's clock. */
  readonly markedAt: number;
  /** The offset of the mark itself, in the progress topic. */
  readonly offset: number;
  readonly sink: Writers;
  /** Identifies the mark's writer across all sinks and generations. */
  readonly writerId: string;
  /** The offsets that the task must reach before the mark applies, in the order of `ReadProgress.all`. */
  readonly offsets: readonly number[];
}

/** How far a task has read its partitions of the keyed topic. */
export interface ReadProgress {
  /** The numbers of the task's partitions. */
  readonly all: readonly number[];
  /** Whether any of the partitions may have records that are not read yet. */
  readonly behind: boolean;
  position(partition: number): number;
  /** Asks for this partition to be read first, because a mark is waiting for its records. */
  prefer(partition: number): void;
}

/**
 * Turns a keyed topic's marks into one task's watermark, which is the minimum over all writers.
 *
 * Marks are applied in the order of the progress topic, each once the task has read up to the offsets that the mark
 * names. So a writer's watermark, idleness or end never overtakes its records, however far the task lags.
 *
 * Marks are applied only while the progress topic is read to its end. Otherwise the watermark could pass a writer whose
 * first mark has not been read yet.
 */
export class ProgressReader {
  private readonly reader: LogReader;
  private readonly valve: WatermarkValve;
  private readonly sinks = new Map<string, Writers>();
  private waiting: WaitingMark[] = [];
  private thinAbove = MAX_WAITING;
  /** The offset in the progress topic after the last mark that was applied. */
  private applied: number;
  /**
   * The writers' times from the checkpoint, by channel. They go into the valve at the first poll that has caught up.
   */
  private restoredTimes: WriterTime[];
  /** When the last mark that was applied had been written. A watermark that it raises rose at that time. */
  private markedAt: number;
  /** Where the progress topic ended at the clock times when that was looked up. */
  private readonly pastEnds = new Milestones();
  /** The mark that is waiting for the records of a partition, if any, and since when. */
  private blocked: { readonly mark: WaitingMark; readonly since: number } | undefined;
  private out: TimeListener | undefined;
  private timeHasMoved = false;
  /** Whether all writers have been idle at once since this task started. Only then can anything go on without it. */
  private hasBeenIdle = false;
  /** The latest catch-up time that all writers have given. */
  private writersCaughtUpAt = NEVER_CAUGHT_UP;

  constructor(
    private readonly task: TaskContext,
    private readonly layout: KeyLayout,
    private readonly data: ReadProgress,
    start: ProgressSnapshot | number,
  ) {
    const { offset, sinks, markedAt } =
      typeof start === 'number'
        ? { offset: start, sinks: [], markedAt: 0 }
        : decodeProgress(start, progressOf(layout.topic).topic);
    this.markedAt = markedAt;
    this.valve = new WatermarkValve(
      0,
      {
        watermark: (watermark) => {
          this.timeHasMoved = true;
          this.out!.watermark(watermark);
        },
        idle: (idle) => {
          this.hasBeenIdle ||= idle;
          this.out!.idle(idle);
        },
        caughtUp: (time) => void (this.writersCaughtUpAt = time),
      },
      new IdleGuard(() => this.markedAt),
    );
    for (const [id, generation, times] of sinks) this.addSink(id, generation, times.length);
    this.restoredTimes = sinks.flatMap(([, , times]) => times);
    this.applied = offset;
    this.reader = task.log.read(progressOf(layout.topic), offset, task.wake);
  }

  /** Whether the progress topic has been read to its present end. */
  get caughtUp(): boolean {
    return this.reader.caughtUp;
  }

  get ended(): boolean {
    return this.sinks.size > 0 && this.openWriters() === 0;
  }

  /** Reads new marks, and applies those whose records have been read. Returns whether it applied any. */
  poll(out: TimeListener): boolean {
    this.out = out;
    for (let records = this.reader.take(); records; records = this.reader.take()) {
      while (records.next()) {
        const bytes = records.bytes.subarray(Math.max(records.valueStart, 0), Math.max(records.valueEnd, 0));
        this.enqueue(decodeMark(bytes, this.layout.topic, records.offset), records.offset, records.timestamp);
      }
    }
    if (!this.reader.caughtUp) return false;
    this.restoredTimes.splice(0).forEach((time, channel) => {
      this.valve.restore(channel, time);
      this.valve.caughtUp(channel, time.caughtUpAt);
    });

    let due = 0;
    while (due < this.waiting.length && this.isDue(this.waiting[due]!)) this.apply(this.waiting[due++]!);
    this.waiting.splice(0, due);
    return due > 0;
  }

  /** Whether the partition should wait for the others. Its records would pile up in open windows until they are read. */
  readonly isFarAhead = (partition: number): boolean => {
    const { blocked, data } = this;
    if (!blocked || performance.now() - blocked.since >= ALIGNMENT_PATIENCE) return false;
    return data.position(partition) >= blocked.mark.offsets[data.all.indexOf(partition)]! + OFFSETS_BEYOND_MARK;
  };

  async checkEnds(time: number): Promise<void> {
    const [end] = await this.task.log.offsets(progressOf(this.layout.topic).topic, 'stable');
    this.pastEnds.add(end!, time);
  }

  /** The latest clock time up to which all marks are applied, and the writers have caught up with their input. */
  caughtUpAt(): number {
    if (this.restoredTimes.length > 0) return NEVER_CAUGHT_UP;
    const applied = this.pastEnds.reachedAt(this.waiting[0]?.offset ?? this.reader.position);
    // A writer that has never been idle gives no catch-up times, so waiting for one would stop time for good.
    return this.hasBeenIdle ? Math.min(applied, this.writersCaughtUpAt) : applied;
  }

  snapshot(): ProgressSnapshot {
    const { valve } = this;
    const timeOf = (channel: number): WriterTime =>
      this.restoredTimes[channel] ?? { ...valve.timeOf(channel), caughtUpAt: valve.caughtUpAtOf(channel) };
    return encodeProgress({
      offset: this.applied,
      sinks: Array.from(this.sinks, ([id, { generation, channels }]) => [id, generation, channels.map(timeOf)]),
      markedAt: this.markedAt,
    });
  }

  /** Describes the writer that holds the watermark back, which is the one with the lowest watermark. */
  holdback(): Holdback | undefined {
    return this.describe(this.valve.slowest());
  }

  stalestWriter(): (Holdback & { caughtUpAt: number }) | undefined {
    const channel = this.valve.stalest();
    const writer = this.describe(channel);
    return writer && { ...writer, caughtUpAt: this.valve.caughtUpAtOf(channel!) };
  }

  close(): void {
    this.reader.close();
  }

  private describe(channel: number | undefined): Holdback | undefined {
    const [id, sink] = [...this.sinks].find(([, { channels }]) => channels.includes(channel!)) ?? [];
    if (channel === undefined || !id || !sink) return undefined;
    const jobId = id.slice(0, id.indexOf('/', sink.job?.length));
    const { job: jobName = jobId, generation, channels } = sink;
    const subtask = channels.indexOf(channel);
    return {
      what: `writer ${subtask} of keyed topic ${this.layout.topic}, in job ${show(jobName)}`,
      watermark: this.valve.timeOf(channel).watermark,
      behind: this.waiting.length > 0 || !this.caughtUp,
      writer: { jobName, jobId, generation, operator: id.slice(jobId.length + 1), subtask, of: this.openWriters() },
    };
  }

  private enqueue(mark: Mark, offset: number, markedAt: number): void {
    const { topic } = this.layout;
    checkSameLayout(topic, storedLayoutOf(this.layout), mark.layout, `its writer, job ${show(mark.job)},`);
    if (!this.sinks.has(mark.sink)) {
      this.addSink(mark.sink, mark.generation, mark.writers);
      if (this.timeHasMoved && this.task.subtask === 0) {
        this.task.logger.warn(
          `Job ${show(mark.job)} has begun to write topic ${topic} after event time moved on, so its first records may be late.`,
        );
      }
    }
    const { generation, writer, writers, watermark, idle, ended, caughtUpAt } = mark;
    const sink = this.sinks.get(mark.sink)!;
    sink.newestGeneration = generation;
    sink.job = mark.job;
    const offsets = this.data.all.map((partition) => mark.offsets[partition]!);
    this.waiting.push({
      offset,
      sink,
      writerId: `${mark.sink}/${generation}/${writer}`,
      generation,
      writer,
      writers,
      watermark,
      idle,
      ended,
      caughtUpAt,
      markedAt,
      offsets,
    });
    if (this.waiting.length > this.thinAbove) this.thin();
  }

  /**
   * Drops every second waiting mark of each writer, to limit memory. A writer's first and last waiting marks are always
   * kept, and so is a mark that changes its idleness or announces its end.
   */
  private thin(): void {
    const last = new Map(this.waiting.map((mark) => [mark.writerId, mark]));
    const previous = new Map<string, { idle: boolean; kept: boolean }>();
    this.waiting = this.waiting.filter((mark) => {
      const before = previous.get(mark.writerId);
      const kept = !before?.kept || before.idle !== mark.idle || mark.ended || last.get(mark.writerId) === mark;
      previous.set(mark.writerId, { idle: mark.idle, kept });
      return kept;
    });
    this.thinAbove = Math.max(MAX_WAITING, this.waiting.length * 2);
  }

  /** Whether the mark can be applied now. If a partition lags behind the mark, asks for it to be read first. */
  private isDue(mark: WaitingMark): boolean {
    const { data } = this;
    const lagging = data.all.find((partition, index) => data.position(partition) < mark.offsets[index]!);
    if (lagging === undefined) this.blocked = undefined;
    else {
      data.prefer(lagging);
      if (this.blocked?.mark !== mark) this.blocked = { mark, since: performance.now() };
    }
    // The last writer's end also ends the source. Before that, read the partitions to their ends, because other
    // producers may have added records that no mark covers.
    return lagging === undefined && !(mark.ended && data.behind && this.openWriters() === 1);
  }

  private apply(mark: WaitingMark): void {
    const { offset, sink, generation, writer, writers, watermark, idle, ended } = mark;
    const { valve } = this;
    this.markedAt = mark.markedAt;
    if (generation !== sink.generation) {
      // A writer's first mark names offsets beyond all that the previous generation wrote. So all records of that
      // generation have been read, and its writers need no longer hold the watermark back.
      const retired = sink.channels;
      Object.assign(sink, { generation, channels: this.addChannels(writers) });
      for (const channel of retired) valve.watermark(channel, END_OF_TIME);
    }
    const channel = sink.channels[writer]!;
    if (!idle) valve.idle(channel, false);
    if (watermark !== null) valve.watermark(channel, watermark);
    // Ignore a writer's end if a later generation of the same sink has resumed writing.
    if (ended && generation === sink.newestGeneration) valve.watermark(channel, END_OF_TIME);
    else if (idle) valve.idle(channel, true);
    if (mark.caughtUpAt === null) this.writersCaughtUpAt = NEVER_CAUGHT_UP;
    valve.caughtUp(channel, mark.caughtUpAt ?? NEVER_CAUGHT_UP);
    this.applied = offset + 1;
  }

  /** How many writers have not ended. */
  private openWriters(): number {
    return [...this.sinks.values()]
      .flatMap(({ channels }) => channels)
      .filter((channel) => !this.valve.timeOf(channel).ended).length;
  }

  private addSink(id: string, generation: string, writers: number): void {
    this.sinks.set(id, { generation, channels: this.addChannels(writers), newestGeneration: generation });
  }

  private addChannels(writers: number): number[] {
    return Array.from({ length: writers }, () => this.valve.addChannel());
  }
}
