/**
 * Why a watermark is where it is.
 * - flowing: nothing is wrong. It follows its slowest input.
 * - lagging: that input has records which are yet to be read.
 * - quiet: that input has no records, and is not idle.
 * - no-input: no input has records.
 * - timestamps: records come, and do not move it.
 * - no-watermarks: the source makes none.
 * - not-running: a task that it waits for, of this job or of a keyed topic's writer, does not run.
 * - writer: it waits for a keyed topic's writer, of which no more is known.
 */
type Cause = 'flowing' | 'lagging' | 'quiet' | 'no-input' | 'timestamps' | 'no-watermarks' | 'not-running' | 'writer';

/** What holds back the watermark of one stage. */
export interface Diagnosis {
  readonly stage: string;
  /** The stage's slowest task, such as `window-1[2]`. */
  readonly task: string;
  readonly watermark: number | null;
  /** When the watermark last moved, or the task started. */
  readonly movedAt: number;
  /** Whether it has stood for long although records have come. */
  readonly stalled: boolean;
  readonly cause: Cause;
  /** From the task to where its watermark comes from, in words. The last is the origin. */
  readonly path: readonly string[];
  /** Whole sentences: where the watermark stands and what waits for it, what holds it back, and what to do. */
  readonly summary: string;
  readonly reason: string;
  readonly remedy: string;
}
