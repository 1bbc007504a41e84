import { growBuffer } from './buffer-pool.js';
import { writeAscii } from './text-bytes.js';

const EMPTY = Buffer.alloc(0);

/** Builds a run of byte strings, each behind its length as four big-endian bytes, in a borrowed buffer. */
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

/** The items of a run that a ByteList built, as views of it. */
export function* itemsOf(bytes: Buffer): Generator<Buffer, void> {
  for (let at = 0; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    yield bytes.subarray(at + 4, end);
    at = end;
  }
}
