// The layout of Kafka's record batch, format 2. This folder needs no broker and does not load kafkajs, so the in-memory
// Log uses it too.

import type { Loan } from '../../../../src/values/bytes/buffer-pool.js';

/** The byte position of each field in a batch's header. */
export const AT = {
  baseOffset: 0,
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  checksum: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  producerEpoch: 51,
  baseSequence: 53,
  count: 57,
} as const;

export const HEADER_BYTES = 61;
/** The bytes that a batch's length field does not count: the base offset and the length field itself. */
export const UNCOUNTED_BYTES = 12;
export const MAGIC = 2;

export const CODEC_MASK = 0x07;
export const LOG_APPEND_TIME = 0x08;
export const TRANSACTIONAL = 0x10;
export const CONTROL = 0x20;

/** The broker's default for max.message.bytes. */
export const DEFAULT_MAX_BATCH_BYTES = 1_048_588;

/** A batch that is ready to be read: its checksum is verified, and its records are decompressed. */
export interface Batch {
  /** Holds the header, at `headerAt`. */
  readonly header: Buffer;
  readonly headerAt: number;
  /** Holds the records, from `start` to `end`. The same buffer as `header` unless the batch came compressed. */
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  readonly baseOffset: number;
  readonly count: number;
  /** If the batch arrived in a pooled buffer, the loan that keeps that buffer from being reused. */
  readonly loan?: Loan;
}

/**
 * A run is the batches that one `take` returns. It ends with the batch that reaches either of these limits, so that a
 * task soon gets to other work.
 */
export const RUN_RECORDS = 2000;
export const RUN_BYTES = 1 << 20;

const TWO_32 = 2 ** 32;

/** Reads a 64-bit integer as a number. It is exact up to 2^53, and rounded beyond that. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * TWO_32 + bytes.readUInt32BE(at + 4);
}

export function writeInt64(bytes: Buffer, at: number, value: number): void {
  const high = Math.floor(value / TWO_32);
  bytes.writeInt32BE(high, at);
  bytes.writeUInt32BE(value - high * TWO_32, at + 4);
}
