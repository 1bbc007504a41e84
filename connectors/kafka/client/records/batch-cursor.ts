import type { KeyshedError } from '../../../../src/base/errors.js';
import type { Header, RecordCursor, TopicPartition } from '../../../../src/contracts/log.js';
import { corruptBatch } from '../log-errors.js';
import { AT, type Batch, LOG_APPEND_TIME, readInt64 } from './batch.js';

const NO_BYTES = Buffer.alloc(0);
/** If a base timestamp and a delta are both below this, their sum is exact as a number. */
const EXACT = 2 ** 52;

/**
 * Iterates over the records of a run of batches, in place and with no object for each record. Every length that it
 * reads is checked against the end of the record or batch.
 */
export class BatchCursor implements RecordCursor {
  offset = -1;
  timestamp = -1;
  bytes: Buffer = NO_BYTES;
  keyStart = -1;
  keyEnd = -1;
  valueStart = -1;
  valueEnd = -1;
  headerCount = 0;

  private index = -1;
  private left = 0;
  private at = 0;
  private batchEnd = 0;
  private headersAt = 0;
  private baseOffset = 0;
  private lastDelta = 0;
  private delta = -1;
  private baseTimestamp = 0;
  private brokerStamped = false;

  /** Records before the offset `from` are skipped, because a read can start in the middle of a batch. */
  constructor(
    private readonly source: TopicPartition,
    private batches: readonly Batch[],
    private readonly from: number,
  ) {}

  next(): boolean {
    do {
      while (this.left === 0) if (!this.nextBatch()) return false;
      this.readRecord();
    } while (this.offset < this.from);
    return true;
  }

  headers(): Header[] {
    const { bytes, at: end } = this;
    const headers: Header[] = [];
    this.at = this.headersAt;
    for (let i = 0; i < this.headerCount; i++) {
      const keyStart = this.skipField(end);
      if (keyStart < 0) throw this.corrupt('a header has no name');
      const key = bytes.toString('utf8', keyStart, this.at);
      const valueStart = this.skipField(end);
      headers.push({ key, value: valueStart < 0 ? null : bytes.subarray(valueStart, this.at) });
    }
    if (this.at !== end) throw this.corrupt('the headers of a record do not fill it');
    return headers;
  }

  release(): void {
    for (const { loan } of this.batches) loan?.release();
    this.batches = [];
    this.bytes = NO_BYTES;
  }

  private nextBatch(): boolean {
    if (this.at !== this.batchEnd) throw this.corrupt('bytes follow its last record');
    const batch = this.batches[this.index + 1];
    if (batch === undefined) return false;
    const { header, headerAt } = batch;
    this.index++;
    this.bytes = batch.bytes;
    this.at = batch.start;
    this.batchEnd = batch.end;
    this.left = batch.count;
    this.baseOffset = batch.baseOffset;
    this.delta = -1;
    this.lastDelta = header.readInt32BE(headerAt + AT.lastOffsetDelta);
    this.brokerStamped = (header.readInt16BE(headerAt + AT.attributes) & LOG_APPEND_TIME) !== 0;
    this.baseTimestamp = readInt64(header, headerAt + (this.brokerStamped ? AT.maxTimestamp : AT.baseTimestamp));
    return true;
  }

  private readRecord(): void {
    const length = this.varint();
    const end = this.at + length;
    if (length < 0 || end > this.batchEnd) throw this.corrupt('a record runs past its end');
    this.at++;
    this.timestamp = this.readTimestamp();

    const delta = this.varint();
    if (delta <= this.delta || delta > this.lastDelta) throw this.corrupt('its offsets are out of order');
    this.delta = delta;
    this.offset = this.baseOffset + delta;

    const keyStart = this.skipField(end);
    this.keyStart = keyStart;
    this.keyEnd = keyStart < 0 ? -1 : this.at;
    const valueStart = this.skipField(end);
    this.valueStart = valueStart;
    this.valueEnd = valueStart < 0 ? -1 : this.at;

    const headerCount = this.varint();
    const headerBytes = end - this.at;
    if (headerCount === 0 ? headerBytes !== 0 : headerCount < 0 || headerBytes < 2 * headerCount) {
      throw this.corrupt('the fields of a record do not fill it');
    }
    this.headerCount = headerCount;
    this.headersAt = this.at;
    this.at = end;
    this.left--;
  }

  /** Advances past a field that starts with its length. Returns the position of its content, or -1 if it is null. */
  private skipField(end: number): number {
    const size = this.varint();
    if (size === -1) return -1;
    const start = this.at;
    if (size < 0 || start + size > end) throw this.corrupt('a field runs past the end of its record');
    this.at = start + size;
    return start;
  }

  /** Past the end of the buffer it reads zeros. The caller notices that when it checks the end of the record. */
  private varint(): number {
    const { bytes } = this;
    let { at } = this;
    let byte = bytes[at++] ?? 0;
    let zigzag = byte & 0x7f;
    for (let shift = 7; byte > 0x7f; shift += 7) {
      if (shift > 28) throw this.corrupt('a number is too long');
      byte = bytes[at++] ?? 0;
      zigzag |= (byte & 0x7f) << shift;
    }
    this.at = at;
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  private readTimestamp(): number {
    const { bytes, at: start, baseTimestamp } = this;
    let at = start;
    let byte = bytes[at++] ?? 0;
    const negative = (byte & 1) === 1;
    let magnitude = (byte & 0x7f) >> 1;
    for (let scale = 0x40; byte > 0x7f; scale *= 0x80) {
      if (at - start === 10) throw this.corrupt('a timestamp is too long');
      byte = bytes[at++] ?? 0;
      magnitude += (byte & 0x7f) * scale;
    }
    this.at = at;
    if (this.brokerStamped) return baseTimestamp;
    if (magnitude >= EXACT || Math.abs(baseTimestamp) >= EXACT) return this.exactTimestamp(start, at);
    return negative ? baseTimestamp - magnitude - 1 : baseTimestamp + magnitude;
  }

  /**
   * Computes a timestamp with bigints. If a batch's first record is stamped with Java's Long.MAX_VALUE, for example,
   * the other timestamps are stored relative to that value, and numbers would round them.
   */
  private exactTimestamp(start: number, end: number): number {
    const { header, headerAt } = this.batches[this.index] as Batch;
    const zigzag = this.bytes.subarray(start, end).reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    const delta = (zigzag >> 1n) ^ -(zigzag & 1n);
    return Number(BigInt.asIntN(64, header.readBigInt64BE(headerAt + AT.baseTimestamp) + delta));
  }

  private corrupt(reason: string): KeyshedError {
    return corruptBatch(this.source, this.baseOffset, reason);
  }
}
