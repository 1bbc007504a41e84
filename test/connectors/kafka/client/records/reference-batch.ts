// A second encoder of record batches, slow and literal, which shares no code with the first.
import type { Header } from '../../../../../src/contracts/log.js';

export interface ReferenceRecord {
  key: string | Uint8Array | null;
  value: string | Uint8Array | null;
  timestamp: number;
  headers: Header[];
}

export interface ReferenceHeader {
  baseOffset?: number;
  attributes?: number;
  producerId?: number;
  epoch?: number;
  sequence?: number;
  compress?: (records: Buffer) => Buffer;
}

export function referenceBatch(records: readonly ReferenceRecord[], header: ReferenceHeader = {}): Buffer {
  const {
    baseOffset = 0,
    attributes = 0x10,
    producerId = 1,
    epoch = 0,
    sequence = 0,
    compress = (bytes) => bytes,
  } = header;
  const timestamps = records.map(({ timestamp }) => timestamp);
  const first = timestamps[0] ?? -1;
  const encoded = records.map(({ key, value, timestamp, headers }, index) =>
    sized(
      Buffer.concat([
        fixed(1, 0),
        varint(BigInt(timestamp) - BigInt(first)),
        varint(index),
        sized(key),
        sized(value),
        varint(headers.length),
        ...headers.flatMap((one) => [sized(one.key), sized(one.value)]),
      ]),
    ),
  );
  const checked = Buffer.concat([
    fixed(2, attributes),
    fixed(4, Math.max(0, records.length - 1)),
    fixed(8, first),
    fixed(8, Math.max(-1, ...timestamps)),
    fixed(8, producerId),
    fixed(2, epoch),
    fixed(4, sequence),
    fixed(4, records.length),
    compress(Buffer.concat(encoded)),
  ]);
  const counted = Buffer.concat([fixed(4, -1), fixed(1, 2), fixed(4, crc32c(checked)), checked]);
  return Buffer.concat([fixed(8, baseOffset), fixed(4, counted.length), counted]);
}

/** Makes the checksum of an altered batch right again. */
export function resign(batch: Buffer): Buffer {
  fixed(4, crc32c(batch.subarray(21))).copy(batch, 17);
  return batch;
}

function crc32c(bytes: Buffer): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  }
  return ~crc >>> 0;
}

function fixed(size: number, value: number): Buffer {
  return Buffer.from(
    BigInt.asUintN(size * 8, BigInt(value))
      .toString(16)
      .padStart(size * 2, '0'),
    'hex',
  );
}

function varint(value: number | bigint): Buffer {
  const bytes: number[] = [];
  let rest = value < 0 ? -2n * BigInt(value) - 1n : 2n * BigInt(value);
  for (; rest >= 128n; rest /= 128n) bytes.push(128 + Number(rest % 128n));
  return Buffer.of(...bytes, Number(rest));
}

function sized(payload: string | Uint8Array | null): Buffer {
  if (payload === null) return varint(-1);
  const bytes = Buffer.from(payload);
  return Buffer.concat([varint(bytes.length), bytes]);
}
