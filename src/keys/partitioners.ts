// How Kafka's usual producers pick a message's partition: they serialize its key, and hash the bytes.
import { type AnyKeyType, INT, LONG, UNDECLARED } from './key-type.js';
import { defaultPartitionOf } from './murmur2.js';

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/**
 * The partition that librdkafka picks for a key. The CRC is computed here because a native one would need a view of the
 * bytes, which costs an allocation for each record.
 */
function crc32PartitionOf(key: Buffer, partitions: number, length = key.length): number {
  let crc = -1;
  for (let i = 0; i < length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ key[i]!) & 0xff]!;
  return (~crc >>> 0) % partitions;
}

/** The hashes by which producers pick a partition. */
export const PARTITIONERS = { murmur2: defaultPartitionOf, crc32: crc32PartitionOf };
/** The hash by which a topic's producers pick partitions: `murmur2` in Kafka's Java client, `crc32` in librdkafka. */
export type Partitioner = keyof typeof PARTITIONERS;

/** The key type that each of Kafka's Java key serializers takes, by the serializer's name. */
export const KEY_SERIALIZERS = { string: UNDECLARED, integer: INT, long: LONG } satisfies Record<string, AnyKeyType>;
/** How a topic's producers turn a key into bytes: as UTF-8 text, or as a big-endian integer of 32 or 64 bits. */
export type KeySerializer = keyof typeof KEY_SERIALIZERS;

/** The text that stands for a key in a Kafka message's key. `type` must accept the key. */
export function messageKeyOf(key: unknown, type: AnyKeyType): string {
  return typeof key === 'string' ? key : type.text(key);
}

const scratch = Buffer.alloc(1024);
const TWO_TO_32 = 2 ** 32;

/** Returns a function that gives a key's partition. It does not check the key, which `type` must accept. */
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
