/** A task's totals over all runs of its job. They are part of its checkpoints, so each record counts once. */
export interface Counters {
  /** Records that came after their window had closed. */
  lateRecords: number;
  /** Bad records that `onBadRecord: 'skip'` left out. */
  skippedRecords: number;
  /** Bad records that went to a dead-letter topic. */
  deadLetters: number;
}

/** A counter that is missing counts as 0, as stored ones may predate it. */
export function sumCounters(all: Iterable<Partial<Counters> | undefined>): Counters {
  const sum = { lateRecords: 0, skippedRecords: 0, deadLetters: 0 };
  for (const counters of all) {
    sum.lateRecords += counters?.lateRecords ?? 0;
    sum.skippedRecords += counters?.skippedRecords ?? 0;
    sum.deadLetters += counters?.deadLetters ?? 0;
  }
  return sum;
}
