import { count } from '../../../src/base/show.js';
import { viewOf } from '../../../src/values/bytes/text-bytes.js';
import { MAX_NESTING, TooDeep } from '../limits.js';
import { readUtf8 } from '../utf8.js';

/**
 * How many items of arrays and maps a message may claim beyond its length in bytes. Only items such as nulls take no
 * bytes, so the sum bounds the work that a damaged count can cause.
 */
const MAX_EMPTY_ITEMS = 65_536;

const NOTHING = Buffer.alloc(0);

/**
 * The bytes that avsc's types read from. It replaces avsc's `Tap`, and has the same method names.
 *
 * A `Tap` can stop only at the end of its buffer, trusts every length, and rounds large longs. This class reads a
 * message where it lies in its batch, checks every length, and keeps longs exact.
 */
export class Input {
  private bytes: Buffer = NOTHING;
  /** The position of the next byte. avsc moves it back when two of the reader's fields read the same written field. */
  pos = 0;
  private end = 0;
  private depth = 0;
  private itemsLeft = 0;

  begin(bytes: Buffer, start: number, end: number): void {
    this.bytes = bytes;
    this.pos = start;
    this.end = end;
    this.depth = 0;
    this.itemsLeft = end - start + MAX_EMPTY_ITEMS;
  }

  /** Throws if the message has bytes left after its value. */
  finish(): void {
    if (this.pos === this.end) return;
    throw new Error(`it goes on for ${count(this.end - this.pos, 'byte')} after its value, so it has another schema`);
  }

  enter(): void {
    if (++this.depth > MAX_NESTING) throw new TooDeep('it');
  }

  leave(): void {
    this.depth--;
  }

  /** Reads the number of items in the next block of an array or a map. A count of 0 ends the array or map. */
  readBlock(): number {
    let items = this.readLong();
    if (items < 0) {
      items = -items;
      this.readLength();
    }
    if (items > this.itemsLeft) throw new Error(`it claims ${count(items, 'item')}, more than its bytes can hold`);
    this.itemsLeft -= items;
    return items;
  }

  /** Reads a long of any size: as a number if it is a safe integer, and otherwise as a bigint. */
  readWideLong(): number | bigint {
    const { bytes, pos: start } = this;
    let at = start;
    let byte = bytes[at++]!;
    // Split off the sign first. The zigzag encoding doubles the magnitude, which could exceed the safe integers.
    const negative = byte & 1;
    let size = (byte & 0x7f) >> 1;
    for (let shift = 6; byte > 0x7f && shift < 27; shift += 7) size |= ((byte = bytes[at++]!) & 0x7f) << shift;
    if (byte > 0x7f) return this.readLongTail(size, negative, at);
    this.moveTo(at);
    return size ^ -negative;
  }

  /** Reads a long that must be a safe integer: a count, an index, or a long that the job reads as a float or double. */
  readLong(): number {
    const value = this.readWideLong();
    if (typeof value === 'number') return value;
    throw new Error(`it has the long ${value} in a place that takes none beyond ±(2^53 − 1)`);
  }

  readInt(): number {
    const value = this.readWideLong();
    if (typeof value === 'number' && (value | 0) === value) return value | 0;
    throw new Error(`it has ${value} in place of an int`);
  }

  readBoolean(): boolean {
    const byte = this.bytes[this.take(1)]!;
    if (byte > 1) throw new Error(`it has ${byte} in place of a boolean`);
    return byte === 1;
  }

  readFloat(): number {
    return viewOf(this.bytes).getFloat32(this.take(4), true);
  }

  readDouble(): number {
    return viewOf(this.bytes).getFloat64(this.take(8), true);
  }

  /** Returns a copy, because a view would keep the whole batch in memory. */
  readFixed(length: number): Buffer {
    return Buffer.from(this.bytes.subarray(this.take(length), this.pos));
  }

  readBytes(): Buffer {
    return this.readFixed(this.readLength());
  }

  readString(): string {
    const start = this.take(this.readLength());
    const text = readUtf8(this.bytes, start, this.pos);
    if (text === undefined) throw new Error('it has a string that is not valid UTF-8');
    return text;
  }

  skipLong(): void {
    this.readWideLong();
  }

  skipInt(): void {
    this.readWideLong();
  }

  skipBoolean(): void {
    this.take(1);
  }

  skipFloat(): void {
    this.take(4);
  }

  skipDouble(): void {
    this.take(8);
  }

  skipFixed(length: number): void {
    this.take(length);
  }

  skipBytes(): void {
    this.take(this.readLength());
  }

  skipString(): void {
    this.skipBytes();
  }

  /** Reads the rest of a long that has more than four bytes. `size` holds the low 27 bits of its magnitude. */
  private readLongTail(size: number, negative: number, at: number): number | bigint {
    const { bytes } = this;
    let high = 0;
    let byte = 0x80;
    for (let weight = 1; byte > 0x7f; weight *= 128) {
      byte = bytes[at++]!;
      this.moveTo(at);
      if (weight === 2 ** 35 && byte > 1) throw new Error('it has an integer of more than 64 bits');
      high += (byte & 0x7f) * weight;
    }
    const whole = high * 2 ** 27 + size + negative;
    if (whole <= Number.MAX_SAFE_INTEGER) return negative ? -whole : whole;
    const exact = (BigInt(high) << 27n) + BigInt(size + negative);
    return negative ? -exact : exact;
  }

  private readLength(): number {
    const length = this.readLong();
    if (length >= 0 && length <= this.end - this.pos) return length;
    throw new Error(`it claims a length of ${count(length, 'byte')} where ${this.end - this.pos} are left`);
  }

  /** Advances by `length` bytes, and returns the position of the first of them. */
  private take(length: number): number {
    const start = this.pos;
    this.moveTo(start + length);
    return start;
  }

  private moveTo(position: number): void {
    if (position > this.end) throw new Error('it ends before its value does, so it is cut short or has another schema');
    this.pos = position;
  }
}
