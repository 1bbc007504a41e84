import { writeAscii } from './text-bytes.js';

const EMPTY = Buffer.alloc(0);

/** Builds a run of byte strings, each behind its length as four big-endian bytes. */
export class ByteList {
  private buffer = EMPTY;
  private length = 0;

  add(item: string | Uint8Array): void {
    const isText = typeof item === 'string';
    const start = this.length + 4;
    this.reserve(start + (isText ? item.length * 3 + 4 : item.length));
    let size = item.length;
    if (!isText) this.buffer.set(item, start);
    else if (!writeAscii(this.buffer, start, item)) size = this.buffer.write(item, start);
    this.buffer.writeUInt32BE(size, this.length);
    this.length = start + size;
  }

  bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(capacity: number): void {
    if (capacity <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(Math.max(capacity, this.buffer.length * 2, 256));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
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
