import { hasCode } from '../base/errors.js';
import { decodeEntries, encodeEntry, type JournalEntry } from './journal-format.js';
import type { Appender, Log, SealedTransaction, TopicPartition } from './log.js';
import { readRange } from './read-range.js';

/** How much of the journal outlives its use, to repair a Redis that lost recent writes. The smaller bound holds. */
export interface JournalMargin {
  readonly millis: number;
  readonly bytes: number;
}

/** One task's partition of the job's journal topic. It outlives the task's restarts within a process. */
export class Journal {
  /** The offset after the last entry that this process is known to have committed. */
  committedEnd: number | undefined;
  private readonly untrimmed: { end: number; at: number; bytes: number }[] = [];
  private untrimmedBytes = 0;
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
    this.untrimmed.push({ end, at: Date.now(), bytes: this.lastBytes });
    this.untrimmedBytes += this.lastBytes;
    return (this.committedEnd = end);
  }

  async offset(at: 'earliest' | 'stable' | 'end'): Promise<number> {
    return (await this.log.offsets(this.partition.topic, at))[this.partition.partition]!;
  }

  /** Gives `work` the earliest offset, and starts it again if a commit or another owner trims what it is reading. */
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
   * The offset up to which the journal may be trimmed now, if that is worth a request. Entries go in bulk, once the
   * margin is exceeded by a quarter. The newest always stays, so that the journal alone can say where the task was.
   */
  takeExpired(): number | undefined {
    const exceeds = (factor: number): boolean =>
      this.untrimmed.length > 1 &&
      (Date.now() - this.untrimmed[0]!.at >= this.margin.millis * factor ||
        this.untrimmedBytes > this.margin.bytes * factor);
    if (!exceeds(1.25)) return undefined;
    let end: number | undefined;
    while (exceeds(1)) {
      const expired = this.untrimmed.shift()!;
      this.untrimmedBytes -= expired.bytes;
      end = expired.end;
    }
    return end;
  }

  trim(offset: number): Promise<void> {
    return this.log.trim(this.partition, offset);
  }
}
