import { checkFormat, deserialize } from '../base/serialization.js';
import { type ChannelTime, WatermarkValve } from '../time/watermark-valve.js';
import { END, EXCHANGE_FORMAT, FIRST_ELEMENT, IDLE, WATERMARK } from './exchange-format.js';
import type { LogReader, Position } from './log.js';
import type { PollResult, SourceOutput, SourceReader, TaskContext } from './source.js';

const FORMAT = 1;
type Snapshot = [format: number, offset: number, times: ChannelTime[], endedSenders: number[]];

/** The receiving side of an exchange: one partition, which all senders write to. */
export class ExchangeReader implements SourceReader<unknown> {
  private readonly reader: LogReader;
  private readonly partition: number;
  private readonly restoredTimes: ChannelTime[];
  private readonly endedSenders: Set<number>;
  private valve: WatermarkValve | undefined;
  private offset = 0;

  constructor(
    task: TaskContext,
    private readonly topic: string,
    private readonly senders: number,
    restored: unknown,
  ) {
    const [format, offset, times, endedSenders] = (restored ?? [FORMAT, 0, [], []]) as Snapshot;
    checkFormat(format, FORMAT, `The stored position in ${topic}`);
    this.partition = task.subtask;
    this.restoredTimes = times;
    this.endedSenders = new Set(endedSenders);
    this.reader = task.log.read({ topic, partition: this.partition }, offset, task.wake);
  }

  get behind(): boolean {
    return !this.reader.caughtUp;
  }

  poll(out: SourceOutput<unknown>): PollResult {
    const valve = (this.valve ??= this.openValve(out));
    if (this.endedSenders.size === this.senders) return 'ended';
    const messages = this.reader.take();
    if (!messages) return 'waiting';
    while (messages.next()) {
      this.offset = messages.offset;
      const what = `The message at ${this.where()}`;
      const elements = deserialize(messages.bytes.subarray(messages.valueStart, messages.valueEnd), what) as unknown[];
      checkFormat(elements[0], EXCHANGE_FORMAT, what);
      const sender = elements[1] as number;
      for (let i = FIRST_ELEMENT; i < elements.length; i += 2) {
        const tag = elements[i];
        if (typeof tag === 'number') out.record(elements[i + 1], tag);
        else if (tag === WATERMARK) valve.watermark(sender, elements[i + 1] as number);
        else if (tag === IDLE) valve.idle(sender, elements[i + 1] as boolean);
        else if (tag === END) this.endedSenders.add(sender);
      }
    }
    return 'more';
  }

  snapshot(): Snapshot {
    const { valve } = this;
    const times = valve
      ? Array.from({ length: this.senders }, (_, sender) => valve.timeOf(sender))
      : this.restoredTimes;
    return [FORMAT, this.reader.position, times, [...this.endedSenders]];
  }

  where(): string {
    return `topic ${this.topic}, partition ${this.partition}, offset ${this.offset}`;
  }

  positions(): Position[] {
    return [{ topic: this.topic, partition: this.partition, offset: this.reader.position }];
  }

  close(): void {
    this.reader.close();
  }

  private openValve(out: SourceOutput<unknown>): WatermarkValve {
    const valve = new WatermarkValve(this.senders, out);
    this.restoredTimes.forEach((time, sender) => valve.restore(sender, time));
    return valve;
  }
}
