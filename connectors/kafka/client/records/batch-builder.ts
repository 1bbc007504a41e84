import type { Header, Payload } from '../../../../src/contracts/log.js';
import { borrowBuffer, growBuffer } from '../../../../src/values/bytes/buffer-pool.js';
import { AT, HEADER_BYTES, MAGIC, TRANSACTIONAL, UNCOUNTED_BYTES, writeInt64 } from './batch.js';

/** A finished batch. Its producer id, sequence number and checksum are filled in by `signBatch` when it is sent. */
export interface BuiltBatch {
  readonly bytes: Buffer;
  readonly count: number;
  readonly maxTimestamp: number;
}

/** `Buffer.write` calls `utf8Write` after argument checks that add a fifth to its time, so it is called directly. */
type Utf8Buffer = Buffer & { utf8Write(text: string, at: number, space: number): number };

/** Up to this length a loop copies faster than a call into Node does. */
const SHORT = 24;
/**
 * Spare bytes at the end of the buffer, enough for the longest UTF-8 character. With them, text that is not ASCII
 * always writes more bytes than its length, which is how a wrong guess is detected.
 */
const SPARE = 4;
/** Returned when a string that was assumed to be ASCII turns out not to be. */
const WRONG_GUESS = -1;
/**
 * A timestamp within this many milliseconds of the batch's first is encoded with 32-bit arithmetic, which is faster.
 */
const NEAR = 2 ** 29;

/** Encodes records as a Kafka batch, straight into the pooled buffer that is later sent. */
export class BatchBuilder {
  private bytes: Buffer;
  private used = HEADER_BYTES;
  private count = 0;
  private baseTimestamp = 0;
  private maxTimestamp = -1;

  /**
   * @param capacity The initial size of the buffer.
   * @param fullBytes The size limit for a batch of several records.
   * @param maxBytes The size limit for a batch of a single record.
   */
  constructor(
    capacity: number,
    private readonly fullBytes: number,
    private readonly maxBytes: number,
  ) {
    this.bytes = borrowBuffer(Math.max(capacity, HEADER_BYTES) + SPARE);
  }

  /** Appends a record and returns its size in bytes. If the record does not fit, returns 0 and changes nothing. */
  add(key: Payload, value: Payload, timestamp: number, headers: readonly Header[] | undefined): number {
    // A string's size in bytes is written before the string. Assuming ASCII at first saves a pass to measure it.
    const size = this.write(key, lengthOf(key), value, lengthOf(value), timestamp, headers);
    return size === WRONG_GUESS ? this.write(key, sizeOf(key), value, sizeOf(value), timestamp, headers) : size;
  }

  finish(): BuiltBatch {
    const { count, maxTimestamp } = this;
    const bytes = this.bytes.subarray(0, this.used).fill(0, 0, HEADER_BYTES);
    bytes.writeInt32BE(this.used - UNCOUNTED_BYTES, AT.length);
    bytes.writeInt32BE(-1, AT.leaderEpoch);
    bytes.writeInt8(MAGIC, AT.magic);
    bytes.writeInt16BE(TRANSACTIONAL, AT.attributes);
    bytes.writeInt32BE(count - 1, AT.lastOffsetDelta);
    writeInt64(bytes, AT.baseTimestamp, this.baseTimestamp);
    writeInt64(bytes, AT.maxTimestamp, maxTimestamp);
    bytes.writeInt32BE(count, AT.count);
    return { bytes, count, maxTimestamp };
  }

  private write(
    key: Payload,
    keySize: number,
    value: Payload,
    valueSize: number,
    timestamp: number,
    headers: readonly Header[] | undefined,
  ): number {
    const { count, used } = this;
    if (count === 0) this.baseTimestamp = timestamp;
    const delta = timestamp - this.baseTimestamp;
    const body =
      1 +
      varlongSize(delta) +
      varintSize(count) +
      fieldSize(keySize) +
      fieldSize(valueSize) +
      (headers === undefined ? 1 : headersSize(headers));
    const end = used + varintSize(body) + body;
    if (end > (count === 0 ? this.maxBytes : this.fullBytes)) return 0;
    if (end + SPARE > this.bytes.length) this.grow(end);

    const { bytes } = this;
    let at = writeVarint(bytes, used, body);
    bytes[at++] = 0;
    at = writeVarlong(bytes, at, delta);
    at = writeVarint(bytes, at, count);
    at = writeField(bytes, at, key, keySize);
    if (at === WRONG_GUESS) return WRONG_GUESS;
    at = writeField(bytes, at, value, valueSize);
    if (at === WRONG_GUESS) return WRONG_GUESS;
    if (headers === undefined) bytes[at] = 0;
    else writeHeaders(bytes, at, headers);

    if (timestamp > this.maxTimestamp) this.maxTimestamp = timestamp;
    this.count = count + 1;
    this.used = end;
    return end - used;
  }

  private grow(needed: number): void {
    const size = Math.max(needed, Math.min(this.bytes.length * 2, this.fullBytes));
    this.bytes = growBuffer(this.bytes, this.used, size + SPARE);
  }
}

/** The size of a key or a value in bytes, or -1 for null. */
export function sizeOf(payload: Payload): number {
  if (payload === null) return -1;
  return typeof payload === 'string' ? Buffer.byteLength(payload) : payload.length;
}

function lengthOf(payload: Payload): number {
  return payload === null ? -1 : payload.length;
}

function fieldSize(size: number): number {
  return size < 0 ? 1 : varintSize(size) + size;
}

function writeField(bytes: Buffer, from: number, payload: Payload, size: number): number {
  if (payload === null) {
    bytes[from] = 1;
    return from + 1;
  }
  const at = writeVarint(bytes, from, size);
  if (typeof payload !== 'string') {
    bytes.set(payload, at);
  } else if (size <= SHORT && size === payload.length) {
    for (let i = 0; i < size; i++) {
      const code = payload.charCodeAt(i);
      if (code > 0x7f) return WRONG_GUESS;
      bytes[at + i] = code;
    }
  } else {
    // Offer all the remaining space. With a tight limit V8 checks the space for each character, which takes 50% longer.
    if ((bytes as Utf8Buffer).utf8Write(payload, at, bytes.length - at) !== size) return WRONG_GUESS;
  }
  return at + size;
}

function headersSize(headers: readonly Header[]): number {
  let size = varintSize(headers.length);
  for (const { key, value } of headers) size += fieldSize(sizeOf(key)) + fieldSize(sizeOf(value));
  return size;
}

function writeHeaders(bytes: Buffer, from: number, headers: readonly Header[]): void {
  let at = writeVarint(bytes, from, headers.length);
  for (const { key, value } of headers) {
    at = writeField(bytes, at, key, sizeOf(key));
    at = writeField(bytes, at, value, sizeOf(value));
  }
}

/** The number of bytes in the zigzag varint of a value, which must not be negative. */
function varintSize(value: number): number {
  if (value < 0x40) return 1;
  if (value < 0x2000) return 2;
  if (value < 0x10_0000) return 3;
  return value < 0x800_0000 ? 4 : 5;
}

function writeVarint(bytes: Buffer, from: number, value: number): number {
  let at = from;
  let rest = (value << 1) ^ (value >> 31);
  for (; rest >>> 7 !== 0; rest >>>= 7) bytes[at++] = rest | 0x80;
  bytes[at] = rest;
  return at + 1;
}

function varlongSize(value: number): number {
  const magnitude = value < 0 ? -value - 1 : value;
  if (magnitude < NEAR) return varintSize(magnitude | 0);
  let size = 1;
  for (let limit = 0x40; magnitude >= limit; limit *= 0x80) size++;
  return size;
}

/** Handles the sign separately, because zigzag encoding doubles the value, which could exceed the safe integers. */
function writeVarlong(bytes: Buffer, from: number, value: number): number {
  if (value < NEAR && value > -NEAR) return writeVarint(bytes, from, value | 0);
  const magnitude = value < 0 ? -value - 1 : value;
  let at = from;
  let low = ((magnitude & 0x3f) << 1) | (value < 0 ? 1 : 0);
  for (let rest = Math.floor(magnitude / 0x40); rest > 0; rest = Math.floor(rest / 0x80)) {
    bytes[at++] = low | 0x80;
    low = rest & 0x7f;
  }
  bytes[at] = low;
  return at + 1;
}
