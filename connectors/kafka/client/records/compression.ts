import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import type { Compression, TopicPartition } from '../../../../src/contracts/log.js';
import { corruptBatch, nameOf } from '../log-errors.js';
import { AT, HEADER_BYTES, UNCOUNTED_BYTES } from './batch.js';
import type { Codec } from './codecs/codec.js';
import { loadGzip } from './codecs/gzip.js';
import { loadLz4 } from './codecs/lz4.js';
import { loadSnappy } from './codecs/snappy.js';
import { loadZstd } from './codecs/zstd.js';

/** Sixty-four times the largest batch that a broker takes by default. */
export const MAX_DECOMPRESSED_BYTES = 64 << 20;

type CodecName = Exclude<Compression, 'none'>;

/** `id` is the codec's number in a batch's attributes. A codec's library is loaded when the first batch needs it. */
const CODECS: Readonly<Record<CodecName, { readonly id: number; load(): Codec; loaded?: Codec }>> = {
  gzip: { id: 1, load: loadGzip },
  snappy: { id: 2, load: loadSnappy },
  lz4: { id: 3, load: loadLz4 },
  zstd: { id: 4, load: loadZstd },
};
const NAMES = new Map(Object.entries(CODECS).map(([name, { id }]) => [id, name as CodecName]));

/**
 * Compresses a batch, before `signBatch` is called for it. A batch that would not shrink is returned unchanged, so it
 * still fits the size limit that it was built for.
 */
export function compressBatch(batch: Buffer, compression: Compression): Buffer {
  if (compression === 'none') return batch;
  const records = codecNamed(compression).compress(batch.subarray(HEADER_BYTES));
  if (HEADER_BYTES + records.length >= batch.length) return batch;
  const compressed = Buffer.concat([batch.subarray(0, HEADER_BYTES), records]);
  compressed.writeInt32BE(compressed.length - UNCOUNTED_BYTES, AT.length);
  compressed.writeInt16BE(batch.readInt16BE(AT.attributes) | CODECS[compression].id, AT.attributes);
  return compressed;
}

export function decompress(codecId: number, compressed: Buffer, from: TopicPartition, offset: number): Buffer {
  const name = NAMES.get(codecId);
  const batch = (): string => `The batch at offset ${offset} of ${nameOf(from)}`;
  if (name === undefined) {
    throw new KeyshedError(
      'UNKNOWN_FORMAT',
      `${batch()} is compressed with codec ${codecId}, which Keyshed does not know. ` +
        "Set the topic's compression.type to gzip, snappy, lz4, zstd or uncompressed.",
    );
  }
  const codec = codecNamed(name);
  let records: Buffer | undefined;
  try {
    records = codec.decompress(compressed, MAX_DECOMPRESSED_BYTES);
  } catch (error) {
    throw corruptBatch(from, offset, `it is not valid ${name} (${messageOf(error)})`);
  }
  if (records !== undefined) return records;
  throw new KeyshedError(
    'RECORD_TOO_LARGE',
    `${batch()} is over ${MAX_DECOMPRESSED_BYTES >> 20} MiB once decompressed. ` +
      'Have its producer write smaller batches.',
  );
}

function codecNamed(name: CodecName): Codec {
  try {
    return (CODECS[name].loaded ??= CODECS[name].load());
  } catch (cause) {
    throw new KeyshedError(
      'UNKNOWN_FORMAT',
      `The library for ${name} compression does not load here (${messageOf(cause)}). ` +
        'Install Keyshed on this platform, with its optional dependencies.',
      { cause },
    );
  }
}
