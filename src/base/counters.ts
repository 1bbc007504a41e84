/**
 * A task's totals over all runs of its job. They are stored in its checkpoints, so a restart counts no record twice.
 */
export interface Counters {
  /** Records that arrived too late for their window or interval join. */
  lateRecords: number;
  /** Bad records that `onBadRecord: 'skip'` left out. */
  skippedRecords: number;
  /** Bad records that went to a dead-letter topic. */
  deadLetters: number;
}

/**
 * Adds up the counters of several tasks. A counter may be missing from data that an older release stored, and counts as
 * 0.
 */
export function sumCounters(all: Iterable<Partial<Counters> | undefined>): Counters {
  const sum = { lateRecords: 0, skippedRecords: 0, deadLetters: 0 };
  for (const counters of all) {
    sum.lateRecords += counters?.lateRecords ?? 0;
    sum.skippedRecords += counters?.skippedRecords ?? 0;
    sum.deadLetters += counters?.deadLetters ?? 0;
  }
  return sum;
}
