import type { OffsetQuery, TopicPartition } from '../../src/contracts/log.js';
import type { BuiltBatch } from '../kafka/client/records/batch-builder.js';
import { BatchCursor } from '../kafka/client/records/batch-cursor.js';
import { type Batch, HEADER_BYTES } from '../kafka/client/records/batch.js';

/** The records that one transaction has written to one partition. Each of their batches refers to this object. */
export interface Span {
  readonly firstOffset: number;
  aborted: boolean;
}

interface StoredBatch extends Batch {
  readonly span: Span;
  readonly maxTimestamp: number;
}

/** The marker that ends a transaction. As in Kafka, it takes up an offset, and its timestamp is the time of writing. */
interface Marker {
  readonly span?: undefined;
  readonly baseOffset: number;
  readonly count: 1;
  readonly maxTimestamp: number;
}

export type Entry = StoredBatch | Marker;

/** A partition's records, as the batches that a broker would store. */
export class MemoryPartition {
  earliest = 0;
  end = 0;
  deleted = false;
  /** These are called when a transaction ends, when records are trimmed, and when the partition is deleted. */
  readonly watchers = new Set<() => void>();
  /** The stored offset of each consumer group. As in Kafka, these are deleted together with the topic. */
  readonly groupOffsets = new Map<string, number>();
  /** The batches and markers in offset order, without gaps. */
  readonly entries: Entry[] = [];
  /** The open transactions, oldest first. */
  private readonly open = new Set<Span>();

  constructor(readonly name: TopicPartition) {}

  /**
   * The offset up to which committed records can be read: the start of the oldest open transaction, or else the end.
   */
  get stable(): number {
    const [oldest] = this.open;
    return Math.max(this.earliest, oldest?.firstOffset ?? this.end);
  }

  begin(): Span {
    const span = { firstOffset: this.end, aborted: false };
    this.open.add(span);
    return span;
  }

  /** Stores a copy of the batch, and returns the offset of its first record. */
  append(span: Span, { bytes: built, count, maxTimestamp }: BuiltBatch): number {
    // Allocate exactly this size outside Node's buffer pool, so that the stored batch keeps no larger allocation alive.
    const bytes = Buffer.allocUnsafeSlow(built.length);
    built.copy(bytes);
    const baseOffset = this.end;
    const end = bytes.length;
    this.entries.push({
      header: bytes,
      headerAt: 0,
      bytes,
      start: HEADER_BYTES,
      end,
      baseOffset,
      count,
      span,
      maxTimestamp,
    });
    this.end += count;
    return baseOffset;
  }

  endTransaction(span: Span, outcome: 'commit' | 'abort'): void {
    span.aborted = outcome === 'abort';
    this.entries.push({ baseOffset: this.end++, count: 1, maxTimestamp: Date.now() });
    this.open.delete(span);
    this.notify();
  }

  trim(offset: number): void {
    if (offset <= this.earliest) return;
    this.earliest = offset;
    this.entries.splice(0, this.indexOf(offset));
    this.notify();
  }

  delete(): void {
    this.deleted = true;
    this.entries.length = 0;
    this.notify();
  }

  offset(at: OffsetQuery): number {
    return typeof at === 'string' ? this[at] : Math.min(this.firstAtOrAfter(Math.max(0, at.time)), this.stable);
  }

  /** Returns the index of the entry that contains `offset`, or the number of entries if the offset is past them all. */
  indexOf(offset: number): number {
    let low = 0;
    let high = this.entries.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const { baseOffset, count } = this.entries[middle] as Entry;
      if (baseOffset + count <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private notify(): void {
    for (const watcher of this.watchers) watcher();
  }

  private firstAtOrAfter(time: number): number {
    for (const entry of this.entries) {
      if (entry.maxTimestamp < time) continue;
      if (entry.span === undefined) return entry.baseOffset;
      const cursor = new BatchCursor(this.name, [entry], this.earliest);
      while (cursor.next()) if (cursor.timestamp >= time) return cursor.offset;
    }
    return this.end;
  }
}
