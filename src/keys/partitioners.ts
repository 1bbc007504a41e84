// How Kafka's own producers place a message: they serialize its key, and hash the bytes.
import { type AnyKeyType, INT, LONG, UNDECLARED } from './key-type.js';
import { defaultPartitionOf } from './murmur2.js';

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** As librdkafka places a key. A native CRC would need a view of the bytes, and so an allocation, for each record. */
function crc32PartitionOf(key: Buffer, partitions: number, length = key.length): number {
  let crc = -1;
  for (let i = 0; i < length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ key[i]!) & 0xff]!;
  return (~crc >>> 0) % partitions;
}

export const PARTITIONERS = { murmur2: defaultPartitionOf, crc32: crc32PartitionOf };
export type Partitioner = keyof typeof PARTITIONERS;

/** By the name of Java's serializer: the type of the keys that it takes. */
export const KEY_SERIALIZERS = { string: UNDECLARED, integer: INT, long: LONG } satisfies Record<string, AnyKeyType>;
export type KeySerializer = keyof typeof KEY_SERIALIZERS;

/** A key as the text of a message's key. Only for one that its type accepts. */
export function messageKeyOf(key: unknown, type: AnyKeyType): string {
  return typeof key === 'string' ? key : type.text(key);
}

const scratch = Buffer.alloc(1024);
const TWO_TO_32 = 2 ** 32;

/** Gives the partition of a key that `type` accepts. */
export function partitionerOf(
  partitioner: Partitioner,
  serializer: KeySerializer,
  type: AnyKeyType,
  partitions: number,
): (key: unknown) => number {
  const place = PARTITIONERS[partitioner];
  switch (serializer) {
    case 'string':
      return (key) => {
        const text = messageKeyOf(key, type);
        // A UTF-16 unit takes up to three bytes.
        if (text.length * 3 > scratch.length) return place(Buffer.from(text), partitions);
        return place(scratch, partitions, scratch.write(text));
      };
    case 'integer':
      return (key) => place(scratch, partitions, scratch.writeInt32BE(key as number));
    case 'long':
      return (key) => {
        if (typeof key === 'bigint') return place(scratch, partitions, scratch.writeBigInt64BE(key));
        scratch.writeInt32BE(Math.floor((key as number) / TWO_TO_32));
        return place(scratch, partitions, scratch.writeInt32BE((key as number) | 0, 4));
      };
  }
}
