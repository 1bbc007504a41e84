import { END_OF_TIME } from '../../time/timestamps.js';
import { WatermarkValve } from '../../time/watermark-valve.js';

/**
 * Combines the probes that arrive on several channels. A round's probe is passed on once it has arrived on every
 * channel that has not ended. operators/iteration.ts explains what probes are for.
 */
export class ProbeValve {
  private readonly valve: WatermarkValve;

  constructor(channels: number, pass: (round: number) => void) {
    // Like watermarks, rounds only rise and the lowest counts, so a WatermarkValve can do the work.
    this.valve = new WatermarkValve(channels, {
      watermark(round): void {
        if (round !== END_OF_TIME) pass(round);
      },
      idle(): void {},
    });
  }

  probe(channel: number, round: number): void {
    this.valve.watermark(channel, round);
  }

  end(channel: number): void {
    this.valve.watermark(channel, END_OF_TIME);
  }

  roundOf(channel: number): number {
    return this.valve.timeOf(channel).watermark;
  }
}
