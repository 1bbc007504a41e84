/** The most milestones that are kept. Beyond that, the newest is replaced, so its value is only reached later. */
const MAX_KEPT = 64;

/**
 * A short list of facts of the form "once the position reaches this threshold, that value holds". For example: once a
 * partition is read up to offset 500, it is read as far as it reached at 09:00. Thresholds and values only rise.
 */
export class Milestones {
  private readonly kept: { threshold: number; value: number }[] = [];

  /** A value that is no higher than the last one is ignored, because that milestone already covers it. */
  add(threshold: number, value: number): void {
    const { kept } = this;
    const last = kept.at(-1);
    if (last && value <= last.value) return;
    if (last && (threshold <= last.threshold || kept.length === MAX_KEPT))
      kept[kept.length - 1] = { threshold: Math.max(threshold, last.threshold), value };
    else kept.push({ threshold, value });
  }

  /** The value of the last milestone that `position` has reached, or -Infinity. Earlier milestones are forgotten. */
  reachedAt(position: number): number {
    const { kept } = this;
    while (kept.length > 1 && kept[1]!.threshold <= position) kept.shift();
    return kept.length > 0 && kept[0]!.threshold <= position ? kept[0]!.value : -Infinity;
  }

  /** The position at which `value` is reached, or Infinity if no milestone covers it. */
  thresholdFor(value: number): number {
    return this.kept.find((milestone) => milestone.value >= value)?.threshold ?? Infinity;
  }
}
