import { isActive, lagOf, type Sample, sum, type TaskReport } from './report.js';

/** How many steps a history goes back. */
export const HISTORY_STEPS = 90;

/** A task's recent figures, for charts. It travels in the report, so every worker shows the same, and none has to poll. */
export class History {
  samples: readonly Sample[] = [];

  /** Keeps the last sample of each step, and none that repeats the one before it. */
  add(
    { inputs, outputs, checkpoint, state }: Pick<TaskReport, 'inputs' | 'outputs' | 'checkpoint' | 'state'>,
    step: number,
  ): void {
    const at = Math.floor(Date.now() / step) * step;
    const rateOf = (ends: readonly { kind: string; rate: number }[], kind: string): number =>
      isActive(state) ? sum(ends, (end) => (end.kind === kind ? end.rate : 0)) : 0;
    const sample: Sample = [
      at,
      rateOf(inputs, 'source'),
      rateOf(outputs, 'sink'),
      lagOf(inputs),
      checkpoint?.millis ?? 0,
      checkpoint?.bytes ?? 0,
    ];
    const earlier = this.samples.filter(([time]) => time < at).slice(-HISTORY_STEPS);
    const repeats = earlier.at(-1)?.every((figure, index) => index === 0 || figure === sample[index]);
    this.samples = repeats ? earlier : [...earlier, sample];
  }

  /** The task did nothing between its last owner's last sample and this one's first. */
  inherit(older: readonly Sample[]): void {
    const before = older.filter(([at]) => at < (this.samples[0]?.[0] ?? Date.now()));
    const last = before.at(-1);
    if (last) this.samples = [...before, [last[0] + 1, 0, 0, last[3], last[4], last[5]], ...this.samples];
  }

  clear(): void {
    this.samples = [];
  }
}
