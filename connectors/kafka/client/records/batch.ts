// Kafka's record batch, format 2. Nothing in this folder does I/O or loads kafkajs, so the in-memory Log uses it too.

import type { Loan } from '../../../../src/values/bytes/buffer-pool.js';

/** Where each field of the header starts. */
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
/** The length field counts the bytes after itself. */
export const UNCOUNTED_BYTES = 12;
export const MAGIC = 2;

export const CODEC_MASK = 0x07;
export const LOG_APPEND_TIME = 0x08;
export const TRANSACTIONAL = 0x10;
export const CONTROL = 0x20;

/** The broker's default for max.message.bytes. */
export const DEFAULT_MAX_BATCH_BYTES = 1_048_588;

/** A batch that is ready to be walked: checked, and not compressed. */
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
  /** Its share in the reply that it came in, if that is a borrowed buffer. */
  readonly loan?: Loan;
}

/** A run ends with the batch that takes it to either size, so that its reader soon gives way to other work. */
export const RUN_RECORDS = 2000;
export const RUN_BYTES = 1 << 20;

const TWO_32 = 2 ** 32;

/** Exact up to 2^53, and the nearest number beyond. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * TWO_32 + bytes.readUInt32BE(at + 4);
}

export function writeInt64(bytes: Buffer, at: number, value: number): void {
  const high = Math.floor(value / TWO_32);
  bytes.writeInt32BE(high, at);
  bytes.writeUInt32BE(value - high * TWO_32, at + 4);
}
