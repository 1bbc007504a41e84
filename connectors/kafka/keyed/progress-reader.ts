import { show } from '../../../src/base/show.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { LogReader } from '../../../src/contracts/log.js';
import type { Holdback } from '../../../src/contracts/source.js';
import type { KeyLayout } from '../../../src/keys/layout.js';
import { END_OF_TIME } from '../../../src/time/timestamps.js';
import { type ChannelTime, type TimeListener, WatermarkValve } from '../../../src/time/watermark-valve.js';
import { checkFormat } from '../../../src/values/serialization.js';
import { checkSameLayout, decodeMark, type Mark, progressOf, storedLayoutOf } from './progress-format.js';

const FORMAT = 1;
export type ProgressSnapshot = [
  format: number,
  offset: number,
  sinks: [id: string, generation: string, times: ChannelTime[]][],
];

/** Beyond this many waiting marks, every second one is dropped. That only makes the watermark move in larger steps. */
const MAX_WAITING = 8192;

/** The tasks that write the topic for one sink of one job. */
interface Writers {
  /** Unknown after a restart, until the next mark. */
  job?: string;
  generation: string;
  /** In the valve, by writer. */
  channels: number[];
  /** The generation of the sink's newest mark, which may still be waiting. */
  newest: string;
}

interface WaitingMark extends Pick<Mark, 'generation' | 'writer' | 'writers' | 'watermark' | 'idle' | 'ended'> {
  /** Its own offset in the progress topic. */
  readonly offset: number;
  readonly sink: Writers;
  /** Tells its writer from all others. */
  readonly author: string;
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
  private readonly sinks = new Map<string, Writers>();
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
    const [format, offset, sinks] = typeof start === 'number' ? [FORMAT, start, []] : start;
    checkFormat(format, FORMAT, `The stored position in ${progressOf(layout.topic).topic}`);
    this.valve = new WatermarkValve(0, {
      watermark: (watermark) => {
        this.timeHasMoved = true;
        this.out!.watermark(watermark);
      },
      idle: (idle) => this.out!.idle(idle),
    });
    for (const [id, generation, times] of sinks) this.addSink(id, generation, times.length);
    this.restoredTimes = sinks.flatMap(([, , times]) => times);
    this.applied = offset;
    this.reader = task.log.read(progressOf(layout.topic), offset, task.wake);
  }

  /** Whether all marks that exist are known. */
  get caughtUp(): boolean {
    return this.reader.caughtUp;
  }

  get ended(): boolean {
    return this.sinks.size > 0 && this.openWriters() === 0;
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
    return [
      FORMAT,
      this.applied,
      Array.from(this.sinks, ([id, { generation, channels }]) => [id, generation, channels.map(timeOf)]),
    ];
  }

  /** The writer whose watermark is lowest. */
  holdback(): Holdback | undefined {
    const channel = this.valve.slowest();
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

  close(): void {
    this.reader.close();
  }

  private enqueue(mark: Mark, offset: number): void {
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
    const { generation, writer, writers, watermark, idle, ended } = mark;
    const sink = this.sinks.get(mark.sink)!;
    sink.newest = generation;
    sink.job = mark.job;
    const offsets = this.data.all.map((partition) => mark.offsets[partition]!);
    this.waiting.push({
      offset,
      sink,
      author: `${mark.sink}/${generation}/${writer}`,
      generation,
      writer,
      writers,
      watermark,
      idle,
      ended,
      offsets,
    });
    if (this.waiting.length > this.thinAt) this.thin();
  }

  /** Keeps each writer's first and last waiting mark, all that change its idleness, and every second one of the rest. */
  private thin(): void {
    const last = new Map(this.waiting.map((mark) => [mark.author, mark]));
    const previous = new Map<string, { idle: boolean; kept: boolean }>();
    this.waiting = this.waiting.filter((mark) => {
      const before = previous.get(mark.author);
      const kept = !before?.kept || before.idle !== mark.idle || mark.ended || last.get(mark.author) === mark;
      previous.set(mark.author, { idle: mark.idle, kept });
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

  private apply({ offset, sink, generation, writer, writers, watermark, idle, ended }: WaitingMark): void {
    const { valve } = this;
    if (generation !== sink.generation) {
      // A writer's first mark names offsets beyond all that the generation before it wrote, so that one has had its say.
      const retired = sink.channels;
      Object.assign(sink, { generation, channels: this.addChannels(writers) });
      for (const channel of retired) valve.watermark(channel, END_OF_TIME);
    }
    const channel = sink.channels[writer]!;
    if (!idle) valve.idle(channel, false);
    if (watermark !== null) valve.watermark(channel, watermark);
    // An end does not count if a later generation has taken the input up again.
    if (ended && generation === sink.newest) valve.watermark(channel, END_OF_TIME);
    else if (idle) valve.idle(channel, true);
    this.applied = offset + 1;
  }

  private openWriters(): number {
    return [...this.sinks.values()]
      .flatMap(({ channels }) => channels)
      .filter((channel) => !this.valve.timeOf(channel).ended).length;
  }

  private addSink(id: string, generation: string, writers: number): void {
    this.sinks.set(id, { generation, channels: this.addChannels(writers), newest: generation });
  }

  private addChannels(writers: number): number[] {
    return Array.from({ length: writers }, () => this.valve.addChannel());
  }
}
