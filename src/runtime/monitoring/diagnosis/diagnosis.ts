/**
 * Why a watermark is not further on.
 * - flowing: nothing is wrong. The watermark follows its slowest input, or the clock.
 * - lagging: the slowest input has records that are yet to be read.
 * - paused: the slowest input is not being read, because watermark alignment makes it wait for other inputs.
 * - quiet: the slowest input gets no records, but is not marked idle.
 * - no-input: no input gets records.
 * - timestamps: records arrive, but their timestamps do not move the watermark.
 * - time-unit: the timestamps look like seconds, microseconds or nanoseconds.
 * - no-watermarks: the source generates no watermarks.
 * - not-running: a task that the watermark depends on is not running, in this job or in one that writes a keyed topic.
 * - writer: the watermark depends on the writer of a keyed topic, and there is no report from that writer.
 */
type Cause =
  | 'flowing'
  | 'lagging'
  | 'paused'
  | 'quiet'
  | 'no-input'
  | 'timestamps'
  | 'time-unit'
  | 'no-watermarks'
  | 'not-running'
  | 'writer';

/**
 * Explains what holds back the watermark of one stage. It is worked out from the tasks' reports, unlike a Problem,
 * which is a warning or an error that was logged.
 */
export interface Diagnosis {
  readonly stage: string;
  /** The stage's slowest task, such as `window-1[2]`. */
  readonly task: string;
  readonly watermark: number | null;
  /** When the watermark last moved, or the task started. */
  readonly movedAt: number;
  /** Whether the watermark has stood still for a long time although records have arrived. */
  readonly stalled: boolean;
  readonly cause: Cause;
  /** The places from the task upstream to the origin of its watermark, in words. */
  readonly path: readonly string[];
  /**
   * Whole sentences for the user. `summary` says where the watermark stands and what waits for it, `reason` says what
   * holds it back, and `remedy` says what to do.
   */
  readonly summary: string;
  readonly reason: string;
  readonly remedy: string;
}
