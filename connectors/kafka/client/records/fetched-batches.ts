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
import { checksumMatches } from './checksum.js';
import { decompress } from './compression.js';

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

const NO_BYTES = Buffer.alloc(0);
const ABORT_MARKER = 0;

/**
 * The batches that one fetch returned for one partition. It hands them out one by one, and skips transaction markers
 * and the batches of aborted transactions.
 */
export class FetchedBatches {
  /** The offset after the last whole batch, where the next fetch starts. */
  readonly endOffset: number;
  /** The size in bytes of the largest batch in the fetch, including one that arrived incomplete. */
  readonly largestBatch: number = 0;
  /** Set if the batch at `endOffset` cannot be read. */
  readonly fault: KeyshedError | undefined;
  /** The offset after the batches that have been taken or skipped. */
  position: number;

  private bytes: Buffer;
  private loan: Loan | undefined;
  private at = 0;
  /**
   * The aborted transactions whose first offset has not been reached, sorted so that the next is last. The broker lists
   * them in the order in which they ended, not in which they began.
   */
  private readonly abortsAhead: AbortedTransaction[];
  /** The producers that have an aborted transaction open at the current position. */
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
    this.abortsAhead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  }

  /** The size in bytes of the batches that have not been taken or skipped yet. */
  get remaining(): number {
    return this.bytes.length - this.at;
  }

  /** Takes a share in the loan of the reply's buffer, so that the buffer is not reused while these batches need it. */
  holding(loan: Loan): this {
    this.loan = loan.share();
    return this;
  }

  /** Skips batches that hold no committed record. Returns true if it stopped at a batch that `take` can return. */
  seek(): boolean {
    while (this.remaining > 0) {
      if (this.hasCommittedRecords()) return true;
      this.advance();
    }
    return false;
  }

  take(): Batch {
    const batch = { ...this.open(), loan: this.loan?.share() };
    this.advance();
    return batch;
  }

  /** Copies the remaining batches, so that they no longer keep the whole reply in memory. */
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

  /**
   * Whether the current batch has committed records to read. It is safe to call twice for such a batch. A batch is
   * skipped only after its checksum has been verified, so damage cannot make records disappear.
   */
  private hasCommittedRecords(): boolean {
    const { bytes, at, abortsAhead, abortingProducers } = this;
    const after = offsetAfter(bytes, at);
    for (let next = abortsAhead.at(-1); next !== undefined && next.firstOffset < after; next = abortsAhead.at(-1)) {
      abortingProducers.add(next.producerId);
      abortsAhead.pop();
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

  /** Verifies the current batch's checksum, and returns the position of the batch's end. */
  private verify(): number {
    const { bytes, at } = this;
    const end = at + UNCOUNTED_BYTES + bytes.readInt32BE(at + AT.length);
    if (checksumMatches(bytes, at, end)) return end;
    throw corruptBatch(this.source, readInt64(bytes, at + AT.baseOffset), 'its checksum does not match');
  }

  private advance(): void {
    this.position = Math.max(this.position, offsetAfter(this.bytes, this.at));
    this.at += UNCOUNTED_BYTES + this.bytes.readInt32BE(this.at + AT.length);
    if (this.remaining === 0) this.discard();
  }
}

/** The offset after a batch. It comes from the header, because compaction may have removed the batch's last record. */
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
