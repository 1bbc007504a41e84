import { readAscii } from './text-bytes.js';

/*
 * A field with a few short values, such as a country or a status, gives the same strings again. The cache is small on
 * purpose: making a string is quicker than fetching one that has left the processor's cache.
 */
const SLOT_BITS = 6;
const LONGEST_CACHED = 12;
const GOLDEN = 0x9e3779b1 | 0;

/** When misses lead hits by this many, the next PAUSE strings go round the cache. */
const PATIENCE = 256;
const PAUSE = 65_536;

/** Reads the ASCII strings of one field, through a cache for as long as they repeat. */
export class FieldStrings {
  private missLead = 0;
  private paused = 0;
  /** By slot: a string, and its length and bytes as four words, which are quicker to compare. Made on first use. */
  private strings: string[] = [];
  private words: Int32Array | undefined;

  read(bytes: Buffer, view: DataView, start: number, end: number): string {
    if (this.paused === 0 && end - start <= LONGEST_CACHED) return this.cached(bytes, view, start, end);
    if (this.paused > 0) this.paused--;
    return readAscii(bytes, start, end);
  }

  private cached(bytes: Buffer, view: DataView, start: number, end: number): string {
    const words = this.words ?? this.begin();
    const length = end - start;
    // The last word overlaps the one before it, so that none reaches past the text.
    const first = length > 4 ? view.getInt32(start, true) : 0;
    const second = length > 8 ? view.getInt32(start + 4, true) : 0;
    let last = 0;
    if (length >= 4) last = view.getInt32(end - 4, true);
    else for (let at = start; at < end; at++) last = (last << 8) | bytes[at]!;
    const slot = Math.imul(Math.imul(first + length, GOLDEN) ^ second ^ last, GOLDEN) >>> (32 - SLOT_BITS);
    const at = 4 * slot;
    if (words[at] === length && words[at + 1] === first && words[at + 2] === second && words[at + 3] === last) {
      if (this.missLead > 0) this.missLead--;
      return this.strings[slot]!;
    }
    if (++this.missLead === PATIENCE) {
      this.missLead = 0;
      this.paused = PAUSE;
    }
    words[at] = length;
    words[at + 1] = first;
    words[at + 2] = second;
    words[at + 3] = last;
    return (this.strings[slot] = readAscii(bytes, start, end));
  }

  private begin(): Int32Array {
    this.strings = new Array<string>(1 << SLOT_BITS).fill('');
    return (this.words = new Int32Array(4 << SLOT_BITS));
  }
}
