import { END_OF_TIME, START_OF_TIME } from './timestamps.js';

/** Is told when the combined watermark rises, and when the combined input becomes idle or active. */
export interface TimeListener {
  watermark(watermark: number): void;
  idle(idle: boolean): void;
}

/** The last watermark and status that one input channel has reported. */
export interface ChannelTime {
  watermark: number;
  idle: boolean;
  /** True once the channel has sent END_OF_TIME. `watermark` then keeps the last finite watermark. */
  ended: boolean;
}

/**
 * Combines the watermarks of several input channels into one that never goes back: the minimum of the active channels.
 *
 * - A channel that was idle counts towards the minimum again only once it has caught up with the combined watermark.
 * - When all channels that have not ended are idle, the output moves to the highest watermark and becomes idle.
 * - A channel that has ended no longer holds time back. The output ends only when all channels have ended, since an
 *   idle channel may still wake.
 */
export class WatermarkValve {
  private readonly channels: (ChannelTime & { counts: boolean })[] = [];
  private output = START_OF_TIME;
  private outputIdle = false;

  constructor(
    channels: number,
    private readonly listener: TimeListener,
  ) {
    for (let i = 0; i < channels; i++) this.addChannel();
  }

  /** Adds a channel and returns its index. The combined watermark stays where it is until the new channel reports. */
  addChannel(): number {
    return this.channels.push({ watermark: START_OF_TIME, idle: false, ended: false, counts: true }) - 1;
  }

  watermark(index: number, watermark: number): void {
    const channel = this.channels[index]!;
    if (channel.ended || watermark <= channel.watermark) return;
    if (watermark === END_OF_TIME) channel.ended = true;
    else channel.watermark = watermark;
    channel.counts ||= !channel.idle && watermark >= this.output;
    this.update();
  }

  idle(index: number, idle: boolean): void {
    const channel = this.channels[index]!;
    if (channel.idle === idle) return;
    channel.idle = idle;
    channel.counts = !idle && channel.watermark >= this.output;
    this.update();
  }

  timeOf(index: number): ChannelTime {
    const { watermark, idle, ended } = this.channels[index]!;
    return { watermark, idle, ended };
  }

  /** The index of the channel that holds the watermark back. Undefined if all channels are idle or have ended. */
  slowest(): number | undefined {
    const active = this.channels.filter(({ idle, ended }) => !idle && !ended);
    const counting = active.filter(({ counts }) => counts);
    const candidates = counting.length > 0 ? counting : active;
    if (candidates.length === 0) return undefined;
    return this.channels.indexOf(candidates.reduce((a, b) => (b.watermark < a.watermark ? b : a)));
  }

  /** Replays what a channel had reported before a restart. */
  restore(index: number, time: ChannelTime): void {
    this.watermark(index, time.watermark);
    if (time.ended) this.watermark(index, END_OF_TIME);
    this.idle(index, time.idle);
  }

  private update(): void {
    let lowest = END_OF_TIME;
    let highest = START_OF_TIME;
    let open = false;
    let active = false;
    for (const channel of this.channels) {
      highest = Math.max(highest, channel.watermark);
      if (channel.ended) continue;
      open = true;
      active ||= !channel.idle;
      if (channel.counts) lowest = Math.min(lowest, channel.watermark);
    }
    const idle = open && !active;
    if (!idle) this.setIdle(false);
    if (!open) this.advance(END_OF_TIME);
    else if (idle) this.advance(highest);
    else if (lowest !== END_OF_TIME) this.advance(lowest);
    if (idle) this.setIdle(true);
  }

  private advance(watermark: number): void {
    if (watermark <= this.output) return;
    this.output = watermark;
    this.listener.watermark(watermark);
  }

  private setIdle(idle: boolean): void {
    if (idle === this.outputIdle) return;
    this.outputIdle = idle;
    this.listener.idle(idle);
  }
}
