import type { TimeReport } from '../report.js';

/** Notices when a task's watermark stands still although records keep coming. */
export class StallWatch {
  report: TimeReport = { hold: null, waiting: null, movedAt: Date.now(), recordAt: Date.now(), stalled: false };
  /**
   * When the first record arrived that did not move the watermark. Counting from the watermark's last move instead
   * would report a stall after any long time without input.
   */
  private fedSince: number | undefined;

  constructor(private readonly stallMillis: number) {}

  update({ hold, waiting }: Pick<TimeReport, 'hold' | 'waiting'>, fed: boolean): void {
    const now = Date.now();
    const before = this.report;
    const moved = hold?.watermark !== before.hold?.watermark;
    if (moved) this.fedSince = undefined;
    else if (fed) this.fedSince ??= now;
    const recordAt = fed ? now : before.recordAt;
    const stalled = hold !== null && recordAt - (this.fedSince ?? Infinity) >= this.stallMillis;
    const sameInput = hold?.what === before.hold?.what && hold?.idle === before.hold?.idle;
    const earlier = sameInput && typeof before.hold?.watermark === 'number' ? (before.rises ?? []) : undefined;
    const rises = earlier && moved ? [...earlier.slice(-1), now] : earlier;
    this.report = { hold, waiting, movedAt: moved ? now : before.movedAt, recordAt, stalled, rises };
  }
}
