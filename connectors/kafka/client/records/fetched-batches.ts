import { KeyshedError } from '../../../../src/base/errors.js';
import type { TopicPartition } from '../../../../src/contracts/log.js';
import type { Loan } from '../../../../src/values/bytes/buffer-pool.js';
import { corruptBatch, nameOf } from '../log-errors.js';
import { BatchCursor } from './batch-cursor.js';
import {
  AT,
  type Batch,
  CODEC_MASK,
  CONTROL,
  HEADER_BYTES,
  MAGIC,
  readInt64,
  TRANSACTIONAL,
  UNCOUNTED_BYTES,
} from './batch.js';
import { checksumHolds } from './checksum.js';
import { decompress } from './compression.js';

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

const NO_BYTES = Buffer.alloc(0);
const ABORT_MARKER = 0;

/** What one fetch brought for one partition, given out batch by batch with markers and aborted batches left out. */
export class FetchedBatches {
  /** The offset after the last whole batch, where the next fetch starts. */
  readonly endOffset: number;
  /** The size of the largest batch seen, even if it came cut short. */
  readonly largestBatch: number = 0;
  /** Why the batch at `endOffset` cannot be read, if that is so. */
  readonly fault: KeyshedError | undefined;
  /** The offset after the batches passed so far. */
  position: number;

  private bytes: Buffer;
  private loan: Loan | undefined;
  private at = 0;
  /** Latest first. The broker lists them in the order in which they ended, which is of no use. */
  private readonly notBegun: AbortedTransaction[];
  private readonly abortingProducers = new Set<number>();

  constructor(
    private readonly source: TopicPartition,
    fetchOffset: number,
    bytes: Buffer,
    aborted: readonly AbortedTransaction[],
  ) {
    let at = 0;
    let next = 0;
    // The broker cuts its answer at a number of bytes, so the last batch may be incomplete.
    while (at + AT.magic < bytes.length) {
      const size = UNCOUNTED_BYTES + bytes.readInt32BE(at + AT.length);
      this.fault = framingFault(source, Math.max(next, fetchOffset), bytes.readInt8(at + AT.magic), size);
      if (this.fault !== undefined) break;
      this.largestBatch = Math.max(this.largestBatch, size);
      if (at + size > bytes.length) break;
      if (readInt64(bytes, at + AT.baseOffset) < next) {
        this.fault = corruptBatch(source, next, 'its offsets go backwards');
        break;
      }
      next = offsetAfter(bytes, at);
      at += size;
    }
    this.bytes = bytes.subarray(0, at);
    this.position = fetchOffset;
    this.endOffset = Math.max(next, fetchOffset);
    this.notBegun = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  }

  /** The size of the batches not yet passed. */
  get remaining(): number {
    return this.bytes.length - this.at;
  }

  /** Keeps the reply from being used again while a batch of it is here, or is being read. */
  holding(loan: Loan): this {
    this.loan = loan.share();
    return this;
  }

  /** Passes the batches that hold no committed record. True if it stopped at one that does, which `take` gives. */
  seek(): boolean {
    while (this.remaining > 0) {
      if (this.holdsCommitted()) return true;
      this.pass();
    }
    return false;
  }

  take(): Batch {
    const batch = { ...this.open(), loan: this.loan?.share() };
    this.pass();
    return batch;
  }

  /** Copies what is left, so that it stops keeping the whole response, with its other partitions, in memory. */
  detach(): void {
    const own = Buffer.allocUnsafeSlow(this.remaining);
    this.bytes.copy(own, 0, this.at);
    this.discard();
    this.bytes = own;
  }

  discard(): void {
    this.bytes = NO_BYTES;
    this.at = 0;
    this.loan?.release();
    this.loan = undefined;
  }

  /** Asking twice about one batch gives the same answer. None is left out before its checksum is checked. */
  private holdsCommitted(): boolean {
    const { bytes, at, notBegun, abortingProducers } = this;
    const after = offsetAfter(bytes, at);
    for (let next = notBegun.at(-1); next !== undefined && next.firstOffset < after; next = notBegun.at(-1)) {
      abortingProducers.add(next.producerId);
      notBegun.pop();
    }

    const attributes = bytes.readInt16BE(at + AT.attributes);
    const producerId = readInt64(bytes, at + AT.producerId);
    const aborted = (attributes & TRANSACTIONAL) !== 0 && abortingProducers.has(producerId);
    // Compaction leaves batches with no records, which still count for their offsets.
    const empty = bytes.readInt32BE(at + AT.count) === 0;
    if ((attributes & CONTROL) === 0 && !aborted && !empty && after > this.position) return true;

    if ((attributes & CONTROL) !== 0 && aborted && !empty) {
      if (this.markerType() === ABORT_MARKER) abortingProducers.delete(producerId);
    } else {
      this.verify();
    }
    return false;
  }

  private markerType(): number {
    const batch = this.open();
    const marker = new BatchCursor(this.source, [batch], 0);
    if (!marker.next() || marker.keyEnd - marker.keyStart < 4) {
      throw corruptBatch(this.source, batch.baseOffset, 'its transaction marker has no type');
    }
    return marker.bytes.readInt16BE(marker.keyStart + 2);
  }

  private open(): Batch {
    const { bytes: header, at: headerAt } = this;
    const end = this.verify();
    const start = headerAt + HEADER_BYTES;
    const baseOffset = readInt64(header, headerAt + AT.baseOffset);
    const count = header.readInt32BE(headerAt + AT.count);
    if (count < 0) throw corruptBatch(this.source, baseOffset, `it claims ${count} records`);
    const codec = header.readInt16BE(headerAt + AT.attributes) & CODEC_MASK;
    if (codec === 0) return { header, headerAt, bytes: header, start, end, baseOffset, count };
    const bytes = decompress(codec, header.subarray(start, end), this.source, baseOffset);
    return { header, headerAt, bytes, start: 0, end: bytes.length, baseOffset, count };
  }

  /** Gives the end of the batch. */
  private verify(): number {
    const { bytes, at } = this;
    const end = at + UNCOUNTED_BYTES + bytes.readInt32BE(at + AT.length);
    if (checksumHolds(bytes, at, end)) return end;
    throw corruptBatch(this.source, readInt64(bytes, at + AT.baseOffset), 'its checksum does not match');
  }

  private pass(): void {
    this.position = Math.max(this.position, offsetAfter(this.bytes, this.at));
    this.at += UNCOUNTED_BYTES + this.bytes.readInt32BE(this.at + AT.length);
    if (this.remaining === 0) this.discard();
  }
}

/** From the header, not from the last record, which compaction may have removed. */
function offsetAfter(bytes: Buffer, at: number): number {
  return readInt64(bytes, at + AT.baseOffset) + bytes.readInt32BE(at + AT.lastOffsetDelta) + 1;
}

function framingFault(source: TopicPartition, offset: number, magic: number, size: number): KeyshedError | undefined {
  if (magic === 0 || magic === 1) {
    return new KeyshedError(
      'UNKNOWN_FORMAT',
      `The records at offset ${offset} of ${nameOf(source)} are in format ${magic}, from before Kafka 0.11. ` +
        'Start after them, or copy them to a new topic.',
    );
  }
  if (magic !== MAGIC) return corruptBatch(source, offset, `it claims to be in format ${magic}`);
  return size < HEADER_BYTES ? corruptBatch(source, offset, `it claims to be ${size} bytes long`) : undefined;
}
