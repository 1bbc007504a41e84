import { isActive, lagOf, type Sample, sum, type TaskReport } from './report.js';

/** How many earlier samples a history keeps. There is at most one sample for each step of time. */
export const HISTORY_STEPS = 90;

/**
 * A task's recent figures, for charts. They are part of the task's report, so every worker shows the same charts
 * without having to poll the others.
 */
export class History {
  samples: readonly Sample[] = [];

  /**
   * Adds a sample, which replaces any other in the same `step` of milliseconds. A repeat of the previous is left out.
   */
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

  /**
   * Puts the samples of the task's previous owner first, followed by one with rates of zero for the gap between owners.
   */
  inherit(older: readonly Sample[]): void {
    const before = older.filter(([at]) => at < (this.samples[0]?.[0] ?? Date.now()));
    const last = before.at(-1);
    if (last) this.samples = [...before, [last[0] + 1, 0, 0, last[3], last[4], last[5]], ...this.samples];
  }

  clear(): void {
    this.samples = [];
  }
}
