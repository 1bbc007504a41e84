import { END_OF_TIME } from '../../time/timestamps.js';
import { WatermarkValve } from '../../time/watermark-valve.js';

/** Lets a round of an iteration's probe pass once it has come by every channel that has not ended. */
export class ProbeValve {
  private readonly valve: WatermarkValve;

  constructor(channels: number, pass: (round: number) => void) {
    // Rounds combine just as the watermarks of channels that are never idle do.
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
