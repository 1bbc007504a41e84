import type { TaskContext } from '../../contracts/context.js';
import type { LogReader, Position, RecordCursor } from '../../contracts/log.js';
import type { Channel } from '../../contracts/operator.js';
import type { PollResult, SourceOutput, SourceReader } from '../../contracts/source.js';
import type { IdleGuard } from '../../time/idle-guard.js';
import { type ChannelTime, WatermarkValve } from '../../time/watermark-valve.js';
import { checkFormat } from '../../values/serialization.js';
import { CAUGHT_UP, END, FIRST_ELEMENT, IDLE, PROBE, readMessage, WATERMARK } from './exchange-format.js';
import { ProbeValve } from './probe-valve.js';

const FORMAT = 1;
/**
 * A poll stops after the message that brings it to this many records. The limit bounds memory, because all records of a
 * batch may have to wait at a gate for their state.
 */
const RECORDS_PER_POLL = 4096;
type SenderState = [time: ChannelTime, round: number, ended: boolean];
type Snapshot = [format: number, offset: number, senders: SenderState[]];

export function exchangeInputId(exchangeId: string): string {
  return `exchange ${exchangeId}`;
}

/**
 * The receiving side of an exchange. It reads this subtask's partition, which all its senders write to, and combines
 * their watermarks into one.
 */
export class ExchangeReader implements SourceReader<unknown> {
  private readonly reader: LogReader;
  private readonly restored: SenderState[];
  private readonly probes: ProbeValve;
  /** The channels whose sender has ended. A channel's number is the index of its sender in `senders`. */
  private readonly endedChannels = new Set<number>();
  private valve: WatermarkValve | undefined;
  /** The fetched messages that are partly read. The last one that has been read is at `offset`. */
  private messages: RecordCursor | undefined;
  private offset = 0;

  constructor(
    private readonly task: TaskContext,
    private readonly topic: string,
    readonly senders: readonly number[],
    /** Gets the probes and catch-up times, which a source's output has no place for. */
    private readonly channel: Pick<Channel, 'probe' | 'caughtUp'>,
    private readonly guard: IdleGuard,
    restored: unknown,
  ) {
    const [format, offset, states] = (restored ?? [FORMAT, 0, []]) as Snapshot;
    checkFormat(format, FORMAT, `The stored position in ${topic}`);
    this.restored = states;
    this.probes = new ProbeValve(senders.length, channel.probe);
    this.reader = task.log.read({ topic, partition: task.subtask }, offset, task.wake);
  }

  get behind(): boolean {
    return this.messages !== undefined || !this.reader.caughtUp;
  }

  private get position(): number {
    return this.messages ? this.offset + 1 : this.reader.position;
  }

  poll(out: SourceOutput<unknown>): PollResult {
    const valve = (this.valve ??= this.openValve(out));
    if (this.endedChannels.size === this.senders.length) return 'ended';
    const messages = (this.messages ??= this.reader.take());
    if (!messages) return 'waiting';
    for (let taken = 0; messages.next();) {
      this.offset = messages.offset;

      const elements = readMessage(messages, this.task.values, (sender) => this.senders.includes(sender), this.where());
      const channel = this.senders.indexOf(elements[1] as number);
      for (let i = FIRST_ELEMENT; i < elements.length; i += 2) {
        const tag = elements[i];
        if (typeof tag === 'number') out.record(elements[i + 1], tag);
        else if (tag === WATERMARK) valve.watermark(channel, elements[i + 1] as number);
        else if (tag === IDLE) valve.idle(channel, elements[i + 1] as boolean);
        else if (tag === CAUGHT_UP) valve.caughtUp(channel, elements[i + 1] as number);
        else if (tag === PROBE) this.probes.probe(channel, elements[i + 1] as number);
        else if (tag === END) this.end(channel);
      }
      if ((taken += elements.length / 2) >= RECORDS_PER_POLL) return 'more';
    }
    messages.release();
    this.messages = undefined;
    return 'more';
  }

  snapshot(): Snapshot {
    const { valve, probes, endedChannels } = this;
    const states =
      valve &&
      this.senders.map((_, channel): SenderState => [
        valve.timeOf(channel),
        probes.roundOf(channel),
        endedChannels.has(channel),
      ]);
    return [FORMAT, this.position, states ?? this.restored];
  }

  /** The sending subtask that holds back the exchange's watermark, if there is one. */
  slowestSender(): number | undefined {
    return this.senders[this.valve ? (this.valve.slowest() ?? -1) : 0];
  }

  /** The idle sender that has gone longest without showing that it is still idle, if there is one. */
  stalestSender(): { sender: number; caughtUpAt: number } | undefined {
    const channel = this.valve?.stalest();
    if (channel === undefined) return undefined;
    return { sender: this.senders[channel]!, caughtUpAt: this.valve!.caughtUpAtOf(channel) };
  }

  where(): string {
    return `topic ${this.topic}, partition ${this.task.subtask}, offset ${this.offset}`;
  }

  positions(): Position[] {
    return [{ topic: this.topic, partition: this.task.subtask, offset: this.position }];
  }

  close(): void {
    this.reader.close();
  }

  private end(channel: number): void {
    this.endedChannels.add(channel);
    this.probes.end(channel);
  }

  private openValve(out: SourceOutput<unknown>): WatermarkValve {
    const valve = new WatermarkValve(this.senders.length, { ...out, caughtUp: this.channel.caughtUp }, this.guard);
    this.restored.forEach(([time], channel) => valve.restore(channel, time));
    this.restored.forEach(([, round, ended], channel) => {
      this.probes.probe(channel, round);
      if (ended) this.end(channel);
    });
    return valve;
  }
}
