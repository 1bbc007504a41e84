import { hasCode } from '../../base/errors.js';
import type { Appender, Log, SealedTransaction, TopicPartition } from '../../contracts/log.js';
import { readRange } from '../../contracts/read-range.js';
import type { JournalMargin } from '../context/tuning.js';
import { decodeEntries, encodeEntry, type JournalEntry, type Stretch } from './journal-format.js';

/** The margin is divided into about this many stretches, and the journal is trimmed by whole stretches. */
const STRETCHES = 8;

/** One task's partition of the job's journal topic. The same object is used across the task's restarts in a process. */
export class Journal {
  /** The offset after the last entry that this process is known to have committed. */
  committedEnd: number | undefined;
  /** The parts of the journal that have not been trimmed, oldest first. */
  stretches: Stretch[] = [];
  /** The size of the entry that was appended last. */
  private lastBytes = 0;

  constructor(
    private readonly log: Log,
    readonly partition: TopicPartition,
    private readonly margin: JournalMargin,
    private readonly signal: AbortSignal,
  ) {}

  append(transaction: SealedTransaction, appender: Appender, entry: JournalEntry): void {
    this.lastBytes = 0;
    for (const record of encodeEntry(entry)) {
      transaction.append(appender, null, record, Date.now());
      this.lastBytes += record.length;
    }
  }

  /** Notes that the entry appended last is committed, and returns the offset after it. */
  committed(transaction: SealedTransaction, appender: Appender): number {
    const end = transaction.endOffset(appender)!;
    const now = Date.now();
    const [, bytes, firstAt] = this.stretches.at(-1) ?? [0, Infinity, 0];
    const joins = bytes < this.margin.bytes / STRETCHES && now - firstAt < this.margin.millis / STRETCHES;
    if (joins) this.stretches.splice(-1, 1, [end, bytes + this.lastBytes, firstAt, now]);
    else this.stretches.push([end, this.lastBytes, now, now]);
    return (this.committedEnd = end);
  }

  async offset(at: 'earliest' | 'stable' | 'end'): Promise<number> {
    return (await this.log.offsets(this.partition.topic, at))[this.partition.partition]!;
  }

  /**
   * Calls `work` with the journal's earliest offset. If a commit or another owner trims the entries that `work` is
   * reading, calls it again with the new earliest offset.
   */
  async fromEarliest<R>(work: (earliest: number) => Promise<R>): Promise<R> {
    for (;;) {
      const earliest = await this.offset('earliest');
      try {
        return await work(earliest);
      } catch (error) {
        if (!hasCode(error, 'INPUT_LOST') || (await this.offset('earliest')) <= earliest) throw error;
      }
    }
  }

  read(from: number, to: number): AsyncGenerator<{ entry: JournalEntry; end: number }, void> {
    const { topic, partition } = this.partition;
    return decodeEntries(
      readRange(this.log, this.partition, from, to, this.signal),
      `topic ${topic}, partition ${partition}`,
    );
  }

  /**
   * Forgets the stretches that have fallen out of the margin, and returns the offset up to which the journal may be
   * trimmed, if there are any. The newest stretch is always kept, because it holds the task's last checkpoint.
   */
  takeExpired(): number | undefined {
    let end: number | undefined;
    while (this.stretches.length > 1) {
      const [oldest, ...rest] = this.stretches as [Stretch, ...Stretch[]];
      const restBytes = rest.reduce((sum, [, bytes]) => sum + bytes, 0);
      if (Date.now() - oldest[3] < this.margin.millis && restBytes < this.margin.bytes) break;
      [end, this.stretches] = [oldest[0], rest];
    }
    return end;
  }

  trim(offset: number): Promise<void> {
    return this.log.trim(this.partition, offset);
  }
}
