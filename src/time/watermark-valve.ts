import { ALWAYS_CAUGHT_UP, type IdleGuard, NEVER_CAUGHT_UP } from './idle-guard.js';
import { END_OF_TIME, START_OF_TIME } from './timestamps.js';

/** Receives what a valve has made of its channels. */
export interface TimeListener {
  watermark(watermark: number): void;
  idle(idle: boolean): void;
  /** The lowest catch-up time of the channels that have not ended. See idle-guard.ts. */
  caughtUp?(time: number): void;
}

/** What one channel last said about event time. Checkpoints store it. */
export interface ChannelTime {
  watermark: number;
  idle: boolean;
  /** Whether the channel has sent END_OF_TIME. `watermark` then keeps the last finite value. */
  ended: boolean;
}

interface ChannelState extends ChannelTime {
  /** Whether the output waits for this channel's watermark. */
  counts: boolean;
  caughtUpAt: number;
}

/**
 * Combines the watermarks of several channels into one that never falls: the lowest among the channels that are active.
 *
 * - A channel that wakes from idleness counts again once its watermark has reached the output's.
 * - When no channel is active, the output moves to the highest watermark and is idle itself.
 * - A channel that has ended holds nothing back, but event time ends only when all have ended. An idle one may wake.
 *
 * With a guard, the output passes a channel that does not count only once that channel has shown that it has caught up.
 */
export class WatermarkValve {
  private readonly channels: ChannelState[] = [];
  private output = START_OF_TIME;
  private outputIdle = false;

  constructor(
    channels: number,
    private readonly listener: TimeListener,
    private readonly guard?: IdleGuard,
    /** If true, a channel that wakes counts again as soon as its watermark rises, even if that is behind the output's. */
    private readonly waitsForWoken = false,
  ) {
    for (let i = 0; i < channels; i++) this.addChannel();
  }

  /** Adds a channel and returns its number. It keeps the output where it is until it sends a watermark or goes idle. */
  addChannel(): number {
    const channel = { watermark: START_OF_TIME, idle: false, ended: false, counts: true, caughtUpAt: NEVER_CAUGHT_UP };
    return this.channels.push(channel) - 1;
  }

  watermark(index: number, watermark: number): void {
    const channel = this.channels[index]!;
    if (channel.ended || watermark <= channel.watermark) return;
    if (watermark === END_OF_TIME) channel.ended = true;
    else channel.watermark = watermark;
    channel.counts ||= !channel.idle && (this.waitsForWoken || watermark >= this.output);
    this.update();
  }

  idle(index: number, idle: boolean): void {
    const channel = this.channels[index]!;
    if (channel.idle === idle) return;
    channel.idle = idle;
    channel.counts = !idle && channel.watermark >= this.output;
    // A channel that wakes can get records after all, for example from a partition that was added.
    if (!idle && channel.caughtUpAt === ALWAYS_CAUGHT_UP) channel.caughtUpAt = NEVER_CAUGHT_UP;
    this.update();
  }

  /** Takes a channel's catch-up time. The lowest is passed on even if it is not new, as a receiver may have restarted. */
  caughtUp(index: number, time: number): void {
    this.channels[index]!.caughtUpAt = time;
    this.update();
    const open = this.channels.filter(({ ended }) => !ended);
    const lowest = Math.min(ALWAYS_CAUGHT_UP, ...open.map(({ caughtUpAt }) => caughtUpAt));
    if (lowest === NEVER_CAUGHT_UP) return;
    if (!this.guard) return this.listener.caughtUp?.(lowest);
    this.guard.queueCatchUp(lowest);
    this.passCatchUpOn();
  }

  timeOf(index: number): ChannelTime {
    const { watermark, idle, ended } = this.channels[index]!;
    return { watermark, idle, ended };
  }

  caughtUpAtOf(index: number): number {
    return this.channels[index]!.caughtUpAt;
  }

  /** The number of the active channel that is furthest behind. Undefined if no channel is active. */
  slowest(): number | undefined {
    const active = this.channels.filter(({ idle, ended }) => !idle && !ended);
    const counting = active.filter(({ counts }) => counts);
    return this.lowestOf(counting.length > 0 ? counting : active, 'watermark');
  }

  /** Of the channels that must catch up before the output can rise, the number of the one that did so longest ago. */
  stalest(): number | undefined {
    const leftOut = this.channels.filter(
      ({ counts, ended, watermark, caughtUpAt }) =>
        !counts && !ended && watermark <= this.output && caughtUpAt !== ALWAYS_CAUGHT_UP,
    );
    return this.lowestOf(leftOut, 'caughtUpAt');
  }

  /** Repeats what a channel had said before a restart. */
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
    let leftOut: ChannelState[] | undefined;
    for (const channel of this.channels) {
      highest = Math.max(highest, channel.watermark);
      if (channel.ended) continue;
      open = true;
      active ||= !channel.idle;
      if (channel.counts) lowest = Math.min(lowest, channel.watermark);
      else (leftOut ??= []).push(channel);
    }
    const idle = open && !active;
    // If the only active channels have just woken, none counts, and the output stays where it is.
    const wanted = !open ? END_OF_TIME : idle ? highest : lowest === END_OF_TIME ? this.output : lowest;
    if (!idle) this.setIdle(false);
    this.advance(this.guard ? this.guard.allow(wanted, wanted > this.output ? leftOut : undefined) : wanted);
    if (idle) this.setIdle(true);
    this.passCatchUpOn();
  }

  private passCatchUpOn(): void {
    const time = this.guard?.takeCatchUp(this.output);
    if (time !== undefined) this.listener.caughtUp?.(time);
  }

  private lowestOf(channels: readonly ChannelState[], field: 'watermark' | 'caughtUpAt'): number | undefined {
    if (channels.length === 0) return undefined;
    return this.channels.indexOf(channels.reduce((a, b) => (b[field] < a[field] ? b : a)));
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
