// The CRC32C checksum of a batch. It comes from a native library, because the processor's CRC32C instruction takes
// under a third of the time of the best table-driven loop in JavaScript.
import { crc32c } from '@node-rs/crc32';
import { AT, writeInt64 } from './batch.js';

export interface Producer {
  readonly id: number;
  readonly epoch: number;
}

/**
 * Fills in a batch's producer, sequence number and checksum. A retry must send the same bytes, so that the broker
 * recognizes the duplicate.
 */
export function signBatch(bytes: Buffer, producer: Producer, sequence: number): void {
  writeInt64(bytes, AT.producerId, producer.id);
  bytes.writeInt16BE(producer.epoch, AT.producerEpoch);
  bytes.writeInt32BE(sequence, AT.baseSequence);
  bytes.writeUInt32BE(crc32c(bytes.subarray(AT.attributes)), AT.checksum);
}

export function checksumMatches(bytes: Buffer, start: number, end: number): boolean {
  return crc32c(bytes.subarray(start + AT.attributes, end)) === bytes.readUInt32BE(start + AT.checksum);
}
