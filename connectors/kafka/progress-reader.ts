import { checkFormat } from '../../src/base/serialization.js';
import { show } from '../../src/base/show.js';
import type { KeyLayout } from '../../src/keys/layout.js';
import type { LogReader } from '../../src/runtime/log.js';
import type { TaskContext } from '../../src/runtime/source.js';
import { END_OF_TIME } from '../../src/time/timestamps.js';
import { type ChannelTime, type TimeListener, WatermarkValve } from '../../src/time/watermark-valve.js';
import { checkSameLayout, decodeMark, type Mark, progressOf, storedLayoutOf } from './progress-format.js';

const FORMAT = 1;
export type ProgressSnapshot = [format: number, offset: number, writers: [id: string, time: ChannelTime][]];

/** Beyond this many waiting marks, every second one is dropped. That only makes the watermark move in larger steps. */
const MAX_WAITING = 8192;

interface WaitingMark extends Pick<Mark, 'watermark' | 'idle' | 'ended'> {
  /** Its own offset in the progress topic. */
  readonly offset: number;
  readonly channel: number;
  /** For this task's partitions, in their order. */
  readonly offsets: readonly number[];
}

/** How far a task has read its partitions of the keyed topic. */
export interface ReadProgress {
  readonly all: readonly number[];
  readonly behind: boolean;
  position(partition: number): number;
  prefer(partition: number): void;
}

/**
 * Turns a keyed topic's marks into one task's watermark: the minimum over all writers.
 *
 * Marks take effect in the order of the progress topic, each once the task has read the offsets that it names. So a
 * writer's watermark, idleness or end never overtakes its records, however far the task lags. And they take effect only
 * while the progress topic is read to its end, so that every writer that has announced itself is waited for.
 */
export class ProgressReader {
  private readonly reader: LogReader;
  private readonly valve: WatermarkValve;
  private readonly channels = new Map<string, number>();
  private waiting: WaitingMark[] = [];
  private thinAt = MAX_WAITING;
  /** The offset after the last mark that took effect. */
  private applied: number;
  private restoredTimes: ChannelTime[];
  private out: TimeListener | undefined;
  private timeHasMoved = false;

  constructor(
    private readonly task: TaskContext,
    private readonly layout: KeyLayout,
    private readonly data: ReadProgress,
    start: ProgressSnapshot | number,
  ) {
    const [format, offset, writers] = typeof start === 'number' ? [FORMAT, start, []] : start;
    checkFormat(format, FORMAT, `The stored position in ${progressOf(layout.topic).topic}`);
    this.valve = new WatermarkValve(0, {
      watermark: (watermark) => {
        this.timeHasMoved = true;
        this.out!.watermark(watermark);
      },
      idle: (idle) => this.out!.idle(idle),
    });
    for (const [id] of writers) this.channels.set(id, this.valve.addChannel());
    this.restoredTimes = writers.map(([, time]) => time);
    this.applied = offset;
    this.reader = task.log.read(progressOf(layout.topic), offset, task.wake);
  }

  /** Whether all marks that exist are known. */
  get caughtUp(): boolean {
    return this.reader.caughtUp;
  }

  get ended(): boolean {
    return this.channels.size > 0 && this.openWriters() === 0;
  }

  /** Reads new marks and lets those take effect that can. Returns whether any did. */
  poll(out: TimeListener): boolean {
    this.out = out;
    for (let records = this.reader.take(); records; records = this.reader.take()) {
      while (records.next()) {
        const bytes = records.bytes.subarray(Math.max(records.valueStart, 0), Math.max(records.valueEnd, 0));
        this.enqueue(decodeMark(bytes, this.layout.topic, records.offset), records.offset);
      }
    }
    if (!this.reader.caughtUp) return false;
    this.restoredTimes.splice(0).forEach((time, channel) => this.valve.restore(channel, time));

    let due = 0;
    while (due < this.waiting.length && this.isDue(this.waiting[due]!)) this.apply(this.waiting[due++]!);
    this.waiting.splice(0, due);
    return due > 0;
  }

  snapshot(): ProgressSnapshot {
    const timeOf = (channel: number): ChannelTime => this.restoredTimes[channel] ?? this.valve.timeOf(channel);
    return [FORMAT, this.applied, Array.from(this.channels, ([id, channel]) => [id, timeOf(channel)])];
  }

  close(): void {
    this.reader.close();
  }

  private enqueue(mark: Mark, offset: number): void {
    const { topic } = this.layout;
    checkSameLayout(topic, storedLayoutOf(this.layout), mark.layout, `its writer, job ${show(mark.job)},`);
    const idOf = (writer: number): string => `${mark.sink}/${writer}`;
    if (!this.channels.has(idOf(mark.writer))) {
      for (let writer = 0; writer < mark.writers; writer++) {
        if (!this.channels.has(idOf(writer))) this.channels.set(idOf(writer), this.valve.addChannel());
      }
      if (this.timeHasMoved && this.task.subtask === 0) {
        this.task.logger.warn(
          `Job ${show(mark.job)} has begun to write topic ${topic} after event time moved on, so its first records may be late.`,
        );
      }
    }
    const { watermark, idle, ended } = mark;
    const offsets = this.data.all.map((partition) => mark.offsets[partition]!);
    this.waiting.push({ offset, channel: this.channels.get(idOf(mark.writer))!, watermark, idle, ended, offsets });
    if (this.waiting.length > this.thinAt) this.thin();
  }

  /** Keeps each writer's first and last waiting mark, all that change its idleness, and every second one of the rest. */
  private thin(): void {
    const last = new Map(this.waiting.map((mark) => [mark.channel, mark]));
    const previous = new Map<number, { idle: boolean; kept: boolean }>();
    this.waiting = this.waiting.filter((mark) => {
      const before = previous.get(mark.channel);
      const kept = !before?.kept || before.idle !== mark.idle || mark.ended || last.get(mark.channel) === mark;
      previous.set(mark.channel, { idle: mark.idle, kept });
      return kept;
    });
    this.thinAt = Math.max(MAX_WAITING, this.waiting.length * 2);
  }

  private isDue(mark: WaitingMark): boolean {
    const { data } = this;
    const lagging = data.all.find((partition, index) => data.position(partition) < mark.offsets[index]!);
    if (lagging !== undefined) data.prefer(lagging);
    // Before the very end, read what other producers have added, so that no record in the topic goes unseen.
    return lagging === undefined && !(mark.ended && data.behind && this.openWriters() === 1);
  }

  private apply({ offset, channel, watermark, idle, ended }: WaitingMark): void {
    const { valve } = this;
    if (!idle) valve.idle(channel, false);
    if (watermark !== null) valve.watermark(channel, watermark);
    if (ended) valve.watermark(channel, END_OF_TIME);
    else if (idle) valve.idle(channel, true);
    this.applied = offset + 1;
  }

  private openWriters(): number {
    let open = 0;
    for (const channel of this.channels.values()) if (!this.valve.timeOf(channel).ended) open++;
    return open;
  }
}
