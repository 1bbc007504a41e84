import { readUtf8 } from '../utf8.js';

const LONGEST = 32;
const SLOTS = 1 << 16;

/** Recent short ASCII strings. A hit saves the call that makes a string, and hashing it again as a key of a Map. */
export class ShortStrings {
  private readonly strings = new Array<string>(SLOTS).fill('');
  /** A string is kept only at its second sight in a row, so unique ids evict nothing. */
  private readonly lastMiss = new Int32Array(SLOTS);

  /** Undefined if the bytes are not UTF-8. */
  read(bytes: Buffer, start: number, end: number): string | undefined {
    const length = end - start;
    if (length > LONGEST) return readUtf8(bytes, start, end);
    let hash = 0;
    let bits = 0;
    for (let at = start; at < end; at++) {
      bits |= bytes[at]!;
      hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
    }
    if (bits > 0x7f) return readUtf8(bytes, start, end);
    const slot = (hash ^ (hash >>> 16)) & (SLOTS - 1);
    const known = this.strings[slot]!;
    let same = known.length === length;
    for (let index = 0; same && index < length; index++) same = known.charCodeAt(index) === bytes[start + index];
    if (same) return known;
    const text = bytes.toString('latin1', start, end);
    if (this.lastMiss[slot] === hash) this.strings[slot] = text;
    this.lastMiss[slot] = hash;
    return text;
  }
}
