import type { Counters } from '../../base/counters.js';
import type { SourceReader } from '../../contracts/source.js';
import type { EntryCache } from '../../state/entry-cache.js';
import type { InputReport, OutputReport, TimeReport } from './report.js';

/** Counts the records that pass one place. The task's meter periodically collects the count and resets it to zero. */
export interface RecordCounter {
  records: number;
}

/** A source or an exchange that a task reads. */
export interface MeasuredInput extends RecordCounter {
  readonly id: string;
  readonly kind: InputReport['kind'];
  readonly reader: SourceReader<unknown>;
  readonly ended: boolean;
  /** Whether the input may have records that are yet to be read. */
  readonly behind: boolean;
}

/** A sink, or the sending side of an exchange. */
export interface MeasuredOutput extends RecordCounter, Pick<OutputReport, 'id' | 'kind'> {
  /** What holds back the watermark that this output passes on. */
  hold(): OutputReport['hold'];
}

/** One run of a task, from its restore to its stop, as the task's meter sees it. */
export interface MeasuredRun {
  readonly flow: {
    readonly inputs: readonly MeasuredInput[];
    readonly caches: readonly EntryCache[];
    readonly counters: Counters;
  };
  readonly outputs: readonly MeasuredOutput[];
  /** What holds back the task's watermark, and the earliest timer that waits for it. */
  time(): Pick<TimeReport, 'hold' | 'waiting'>;
}
