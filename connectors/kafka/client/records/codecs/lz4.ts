import { createRequire } from 'node:module';
import type { Codec } from './codec.js';

const MAGIC = 0x184d2204;
const FLAG = { dictionary: 0x01, contentChecksum: 0x04, contentSize: 0x08, blockChecksums: 0x10 } as const;
/** The bit in a block's header that marks the block as uncompressed. */
const STORED = 0x8000_0000;
/** The highest possible compression ratio: each extra byte in a match's length adds 255 bytes of output. */
const MAX_RATIO = 255;

/** The library writes frames with independent blocks, which are the only kind that Kafka's Java client reads. */
export function loadLz4(): Codec {
  const library = createRequire(import.meta.url)('lz4-napi') as typeof import('lz4-napi');
  return {
    compress: (records) => library.compressFrameSync(records),
    decompress: (frame, limit) => (largestSize(frame) > limit ? undefined : library.decompressFrameSync(frame)),
  };
}

/**
 * An upper bound on the frame's decompressed size, which is needed because the library accepts no limit. Producers fill
 * every block but the last, so the bound is at most one block too high. It also throws for a frame with no end mark,
 * which the library would decompress as far as it goes without an error.
 */
function largestSize(frame: Buffer): number {
  if (frame.length < 7 || frame.readUInt32LE(0) !== MAGIC) throw new Error('it is not a frame');
  const bytesIf = (flag: number, bytes: number): number => (frame[4]! & flag ? bytes : 0);
  const fullBlock = 1 << (8 + 2 * ((frame[5]! >> 4) & 7));
  let at = 7 + bytesIf(FLAG.contentSize, 8) + bytesIf(FLAG.dictionary, 4);
  let size = 0;
  while (at + 4 <= frame.length) {
    const header = frame.readUInt32LE(at);
    at += 4;
    if (header === 0) {
      if (at + bytesIf(FLAG.contentChecksum, 4) === frame.length) return size;
      break;
    }
    const length = header % STORED;
    size += header >= STORED ? length : Math.min(fullBlock, length * MAX_RATIO);
    at += length + bytesIf(FLAG.blockChecksums, 4);
  }
  throw new Error('its frame does not end where the batch does');
}
