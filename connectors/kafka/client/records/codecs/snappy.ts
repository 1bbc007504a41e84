// Snappy has two forms in Kafka, and both are read. Java's clients write a header and then blocks, each preceded by its
// length ("xerial framing"). librdkafka writes a single block with no framing. Keyshed writes Java's form.
import { createRequire } from 'node:module';
import type { Codec } from './codec.js';

/** The magic bytes, the framing's version, and the oldest version that is compatible with it. */
const HEADER = Buffer.from('82534e4150505900' + '00000001' + '00000001', 'hex');
const MAGIC = HEADER.subarray(0, 8);
const BLOCK_BYTES = 32 << 10;
/** Just above the highest possible compression ratio, at which three bytes stand for 64. */
const MAX_RATIO = 22;
/** Up to this length a loop copies faster than a call into Node does. */
const SHORT = 48;

interface Block {
  readonly elements: Buffer;
  /** The block's size in bytes after decompression. */
  readonly size: number;
}

export function loadSnappy(): Codec {
  const library = createRequire(import.meta.url)('snappyjs') as { compress(bytes: Buffer): Buffer };
  const compress = (records: Buffer): Buffer => {
    const pieces: Buffer[] = [HEADER];
    for (let at = 0; at < records.length; at += BLOCK_BYTES) {
      const block = library.compress(records.subarray(at, at + BLOCK_BYTES));
      const length = Buffer.allocUnsafe(4);
      length.writeUInt32BE(block.length);
      pieces.push(length, block);
    }
    return Buffer.concat(pieces);
  };
  return { compress, decompress };
}

function decompress(compressed: Buffer, limit: number): Buffer | undefined {
  const blocks = (startsFrame(compressed, 0) ? unframe(compressed) : [compressed]).map(openBlock);
  const size = blocks.reduce((sum, block) => sum + block.size, 0);
  if (size > limit) return undefined;
  if (size > compressed.length * MAX_RATIO) throw new Error('it claims more bytes than it can hold');
  const records = Buffer.allocUnsafe(size);
  let at = 0;
  for (const block of blocks) expand(block.elements, records.subarray(at, (at += block.size)));
  return records;
}

function startsFrame(bytes: Buffer, at: number): boolean {
  return bytes[at] === MAGIC[0] && bytes.subarray(at, at + MAGIC.length).equals(MAGIC);
}

function unframe(bytes: Buffer): Buffer[] {
  const blocks: Buffer[] = [];
  let at = 0;
  while (at + 4 <= bytes.length) {
    if (startsFrame(bytes, at)) at += HEADER.length;
    else blocks.push(bytes.subarray(at + 4, (at += 4 + bytes.readUInt32BE(at))));
  }
  if (at !== bytes.length) throw new Error('it is cut short');
  return blocks;
}

function openBlock(block: Buffer): Block {
  let size = 0;
  for (let at = 0; at < Math.min(5, block.length); at++) {
    const byte = block[at]!;
    size += (byte & 0x7f) * 0x80 ** at;
    if (byte < 0x80) return { elements: block.subarray(at + 1), size };
  }
  throw new Error('a block does not state its size');
}

/**
 * Decompresses one block. snappyjs is not safe for untrusted input: it pads a truncated block with zeros, and some
 * lengths make it loop for ever.
 */
function expand(from: Buffer, to: Buffer): void {
  let at = 0;
  let filled = 0;
  while (at < from.length) {
    const tag = from[at++]!;
    const kind = tag & 3;
    let length = (tag >> 2) + 1;
    if (kind === 0) {
      if (length > 60) {
        const width = length - 60;
        length = littleEndian(from, at, width) + 1;
        at += width;
      }
      if (at + length > from.length || filled + length > to.length) throw new Error('a literal runs past its block');
      if (length > SHORT) filled += from.copy(to, filled, at, (at += length));
      else while (length-- > 0) to[filled++] = from[at++]!;
      continue;
    }
    const width = kind === 3 ? 4 : kind;
    let distance = littleEndian(from, at, width);
    at += width;
    if (kind === 1) {
      length = ((tag >> 2) & 7) + 4;
      distance += (tag >> 5) << 8;
    }
    if (distance === 0 || distance > filled || filled + length > to.length) throw new Error('a copy leaves its block');
    for (; length > 0; length--, filled++) to[filled] = to[filled - distance]!;
  }
  if (filled < to.length) throw new Error('a block is shorter than it states');
}

function littleEndian(bytes: Buffer, at: number, width: number): number {
  if (at + width > bytes.length) throw new Error('it is cut short');
  let value = 0;
  for (let index = width - 1; index >= 0; index--) value = value * 0x100 + bytes[at + index]!;
  return value;
}
