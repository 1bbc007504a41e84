import { growBuffer } from './buffer-pool.js';
import { writeAscii } from './text-bytes.js';

const EMPTY = Buffer.alloc(0);

/**
 * Builds a list of byte strings in a buffer from the pool. Each item is preceded by its length as four big-endian
 * bytes.
 */
export class ByteList {
  private buffer: Buffer = EMPTY;
  private length = 0;

  add(item: string | Uint8Array): void {
    const isText = typeof item === 'string';
    const start = this.length + 4;
    this.reserve(start + (isText ? item.length * 3 + 4 : item.length));
    let size = item.length;
    if (!isText) this.buffer.set(item, start);
    else if (!writeAscii(this.buffer, start, item)) size = this.buffer.write(item, start);
    const { buffer, length: at } = this;
    buffer[at] = size >>> 24;
    buffer[at + 1] = size >>> 16;
    buffer[at + 2] = size >>> 8;
    buffer[at + 3] = size;
    this.length = start + size;
  }

  bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(capacity: number): void {
    if (capacity <= this.buffer.length) return;
    this.buffer = growBuffer(this.buffer, this.length, Math.max(capacity, this.buffer.length * 4, 256));
  }
}

/** Yields the items of a list that a ByteList built. They are views of `bytes`, not copies. */
export function* itemsOf(bytes: Buffer): Generator<Buffer, void> {
  for (let at = 0; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    yield bytes.subarray(at + 4, end);
    at = end;
  }
}
