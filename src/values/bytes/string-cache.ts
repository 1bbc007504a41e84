import { readAscii } from './text-bytes.js';

/*
 * A field with a few short values, such as a country or a status, decodes to the same strings again and again, so those
 * are cached. The cache is small on purpose: creating a string is faster than fetching one that is no longer in the
 * processor's cache.
 */
const SLOT_BITS = 6;
const LONGEST_CACHED = 12;
const HASH_MULTIPLIER = 0x9e3779b1 | 0;

/** When misses outnumber hits by this many, the next PAUSE_STRINGS strings bypass the cache. */
const MAX_MISS_LEAD = 256;
const PAUSE_STRINGS = 65_536;

/** Decodes the ASCII strings of one field. It uses a cache for as long as the strings repeat. */
export class FieldStrings {
  private missLead = 0;
  /** How many more strings will bypass the cache. */
  private paused = 0;
  /**
   * Each slot has a string in `strings` and four entries in `words`: the string's length, and its bytes as three
   * integers, which are faster to compare. Both arrays are allocated on first use.
   */
  private strings: string[] = [];
  private words: Int32Array | undefined;

  read(bytes: Buffer, view: DataView, start: number, end: number): string {
    if (this.paused === 0 && end - start <= LONGEST_CACHED) return this.cached(bytes, view, start, end);
    if (this.paused > 0) this.paused--;
    return readAscii(bytes, start, end);
  }

  private cached(bytes: Buffer, view: DataView, start: number, end: number): string {
    const words = this.words ?? this.allocate();
    const length = end - start;
    // The last word may overlap the one before it, so that no read goes past the end of the text.
    const first = length > 4 ? view.getInt32(start, true) : 0;
    const second = length > 8 ? view.getInt32(start + 4, true) : 0;
    let last = 0;
    if (length >= 4) last = view.getInt32(end - 4, true);
    else for (let at = start; at < end; at++) last = (last << 8) | bytes[at]!;
    const slot =
      Math.imul(Math.imul(first + length, HASH_MULTIPLIER) ^ second ^ last, HASH_MULTIPLIER) >>> (32 - SLOT_BITS);
    const at = 4 * slot;
    if (words[at] === length && words[at + 1] === first && words[at + 2] === second && words[at + 3] === last) {
      if (this.missLead > 0) this.missLead--;
      return this.strings[slot]!;
    }
    if (++this.missLead === MAX_MISS_LEAD) {
      this.missLead = 0;
      this.paused = PAUSE_STRINGS;
    }
    words[at] = length;
    words[at + 1] = first;
    words[at + 2] = second;
    words[at + 3] = last;
    return (this.strings[slot] = readAscii(bytes, start, end));
  }

  private allocate(): Int32Array {
    this.strings = new Array<string>(1 << SLOT_BITS).fill('');
    return (this.words = new Int32Array(4 << SLOT_BITS));
  }
}
