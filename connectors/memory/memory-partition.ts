import type { OffsetQuery, TopicPartition } from '../../src/contracts/log.js';
import type { BuiltBatch } from '../kafka/client/records/batch-builder.js';
import { BatchCursor } from '../kafka/client/records/batch-cursor.js';
import { type Batch, HEADER_BYTES } from '../kafka/client/records/batch.js';

/** One transaction's share of one partition. */
export interface Span {
  readonly firstOffset: number;
  aborted: boolean;
}

interface StoredBatch extends Batch {
  readonly span: Span;
  readonly maxTimestamp: number;
}

/** Ends a transaction. As in Kafka it takes an offset, and bears the time at which it was written. */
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
  /** Called when a transaction ends, and when records or the partition are removed. */
  readonly watchers = new Set<() => void>();
  /** By consumer group. As in Kafka, they go with the topic. */
  readonly groupOffsets = new Map<string, number>();
  /** In offset order, without gaps. */
  readonly entries: Entry[] = [];
  /** Oldest first. */
  private readonly open = new Set<Span>();

  constructor(readonly name: TopicPartition) {}

  get stable(): number {
    const [oldest] = this.open;
    return Math.max(this.earliest, oldest?.firstOffset ?? this.end);
  }

  begin(): Span {
    const span = { firstOffset: this.end, aborted: false };
    this.open.add(span);
    return span;
  }

  /** Gives the offset of the batch's first record. */
  append(span: Span, { bytes: built, count, maxTimestamp }: BuiltBatch): number {
    // A buffer of its own, so that neither the builder's spare space nor a shared slab is kept alive.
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

  /** The entry that holds `offset`, or the number of entries if it is past them all. */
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
