// Writes and reads the field types of Kafka's protocol, for the requests that kafkajs does not encode. Unlike kafkajs's
// encoder, these classes never copy a record batch.
import { readInt64, writeInt64 } from '../records/batch.js';

export class WireWriter {
  private readonly pieces: Buffer[] = [];
  private bytes = Buffer.allocUnsafe(512);
  private start = 0;
  private at = 0;

  int8(value: number): this {
    const at = this.claim(1);
    this.bytes.writeInt8(value, at);
    return this;
  }

  int16(value: number): this {
    const at = this.claim(2);
    this.bytes.writeInt16BE(value, at);
    return this;
  }

  int32(value: number): this {
    const at = this.claim(4);
    this.bytes.writeInt32BE(value, at);
    return this;
  }

  int64(value: number): this {
    const at = this.claim(8);
    writeInt64(this.bytes, at, value);
    return this;
  }

  string(value: string): this {
    return this.int16(Buffer.byteLength(value)).text(value);
  }

  /** The string encoding of newer request versions: the length plus one as an unsigned varint, and then the text. */
  compactString(value: string): this {
    let rest = Buffer.byteLength(value) + 1;
    for (; rest > 0x7f; rest >>>= 7) this.int8((rest & 0x7f) - 0x80);
    return this.int8(rest).text(value);
  }

  array<Item>(items: readonly Item[], write: (item: Item) => void): this {
    this.int32(items.length);
    for (const item of items) write(item);
    return this;
  }

  /** Writes a length and bytes. `value` is not copied, so it must not change until the request has been sent. */
  block(value: Buffer): this {
    this.int32(value.length).cut();
    this.pieces.push(value);
    return this;
  }

  finish(): Buffer[] {
    this.cut();
    return this.pieces;
  }

  private text(value: string): this {
    const at = this.claim(Buffer.byteLength(value));
    this.bytes.write(value, at);
    return this;
  }

  private claim(size: number): number {
    if (this.at + size > this.bytes.length) {
      this.cut();
      this.bytes = Buffer.allocUnsafe(Math.max(size, 2048));
      this.start = this.at = 0;
    }
    this.at += size;
    return this.at - size;
  }

  private cut(): void {
    if (this.at > this.start) this.pieces.push(this.bytes.subarray(this.start, this.at));
    this.start = this.at;
  }
}

/** Reads a reply field by field. It throws a RangeError on reading past the end. */
export class WireReader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  skip(size: number): this {
    this.claim(size);
    return this;
  }

  int16(): number {
    return this.bytes.readInt16BE(this.claim(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.claim(4));
  }

  int64(): number {
    return readInt64(this.bytes, this.claim(8));
  }

  string(): string {
    return this.bytes.toString('utf8', this.claim(Math.max(0, this.int16())), this.at);
  }

  /** Reads a length and bytes. The result is a view, not a copy. Null is read as an empty buffer. */
  block(): Buffer {
    return this.bytes.subarray(this.claim(Math.max(0, this.int32())), this.at);
  }

  /** Reads a count and that many items. Null is read as an empty array. */
  array<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = this.int32(); left > 0; left--) items.push(read());
    return items;
  }

  /** Reads the list of topics with their partitions that most replies hold, and returns one flat list of partitions. */
  partitions<Item>(read: (topic: string) => Item): Item[] {
    return this.array(() => {
      const topic = this.string();
      return this.array(() => read(topic));
    }).flat();
  }

  private claim(size: number): number {
    if (this.at + size > this.bytes.length) throw new RangeError('The reply ends too soon.');
    this.at += size;
    return this.at - size;
  }
}
