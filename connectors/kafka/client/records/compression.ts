import { gunzipSync } from 'node:zlib';
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import type { TopicPartition } from '../../../../src/runtime/log.js';
import { corruptBatch, nameOf } from '../log-errors.js';

/** Sixty-four times the largest batch that a broker takes by default. */
export const MAX_DECOMPRESSED_BYTES = 64 << 20;

interface Codec {
  readonly name: string;
  /** Gives undefined, without using the memory, if the result would be larger than `limit`. */
  readonly decompress?: (compressed: Buffer, limit: number) => Buffer | undefined;
}

/** By the number in a batch's attributes. */
const CODECS: Readonly<Record<number, Codec>> = {
  1: { name: 'gzip', decompress: gunzip },
  2: { name: 'snappy' },
  3: { name: 'lz4' },
  4: { name: 'zstd' },
};

export function decompress(codecId: number, compressed: Buffer, from: TopicPartition, offset: number): Buffer {
  const codec = CODECS[codecId] ?? { name: `codec ${codecId}` };
  const batch = (): string => `The batch at offset ${offset} of ${nameOf(from)}`;
  if (codec.decompress === undefined) {
    throw new KeyshedError(
      'UNKNOWN_FORMAT',
      `${batch()} is compressed with ${codec.name}, which Keyshed cannot read. ` +
        'Set compression.type to gzip or none on its producer, or to gzip or uncompressed on the topic.',
    );
  }
  let records: Buffer | undefined;
  try {
    records = codec.decompress(compressed, MAX_DECOMPRESSED_BYTES);
  } catch (error) {
    throw corruptBatch(from, offset, `it is not valid ${codec.name} (${messageOf(error)})`);
  }
  if (records !== undefined) return records;
  throw new KeyshedError(
    'RECORD_TOO_LARGE',
    `${batch()} is over ${MAX_DECOMPRESSED_BYTES >> 20} MiB once decompressed. ` +
      'Have its producer write smaller batches.',
  );
}

function gunzip(compressed: Buffer, limit: number): Buffer | undefined {
  try {
    return gunzipSync(compressed, { maxOutputLength: limit });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw error;
  }
}
