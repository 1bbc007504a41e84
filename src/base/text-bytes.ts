// Short ASCII text to bytes and back. A call into Node costs as much as copying some forty characters in a loop.

/** What `Buffer.write` and `toString` call, after checks that add a fifth to their time. */
type RawBuffer = Buffer & {
  utf8Write(text: string, at: number, space: number): number;
  latin1Slice(start: number, end: number): string;
};

const LONGEST_LOOPED = 40;
/** The longest character. With this much to spare, text that is not ASCII always writes more than its length. */
const SPARE = 4;

const CACHE_BITS = 16;
const SLOT_WORDS = 8;
const LONGEST_CACHED = 4 * (SLOT_WORDS - 2);
const GOLDEN = 0x9e3779b1 | 0;
/** Recent short strings. A hit saves making the string, and hashing it again as a key of a Map. */
const cache = new Array<string>(1 << CACHE_BITS).fill('');
/**
 * In one line of the processor's cache: each slot's length, the hash of its last miss, and its bytes, which are quicker to
 * compare than its string. A string enters at its second sight, so unique ids evict nothing.
 */
const words = new Int32Array(SLOT_WORDS << CACHE_BITS);

let viewed: Buffer | undefined;
let lastView: DataView;

/** False if the text is not ASCII. `bytes` must have room for its length and four more, all of which may be overwritten. */
export function writeAscii(bytes: Buffer, at: number, text: string): boolean {
  const { length } = text;
  if (length > LONGEST_LOOPED) return (bytes as RawBuffer).utf8Write(text, at, length + SPARE) === length;
  let seen = 0;
  for (let i = 0; i < length; i++) seen |= bytes[at + i] = text.charCodeAt(i);
  return seen < 0x80;
}

/** For reading four bytes at a time. Records come in runs from one buffer, so the last view is kept. */
export function viewOf(bytes: Buffer): DataView {
  if (bytes !== viewed) [viewed, lastView] = [bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length)];
  return lastView;
}

/** The result is a string of its own, never a slice that keeps a larger one alive. */
export function readAscii(bytes: Buffer, view: DataView, start: number, end: number): string {
  const length = end - start;
  if (length > LONGEST_CACHED) return (bytes as RawBuffer).latin1Slice(start, end);
  // The last word overlaps the one before it, so that none reaches past the text.
  let tail = 0;
  if (length >= 4) tail = view.getInt32(end - 4, true);
  else for (let at = start; at < end; at++) tail = (tail << 8) | bytes[at]!;
  let hash = length;
  for (let at = start; at < end - 4; at += 4) hash = mix(hash, view.getInt32(at, true));
  hash = mix(hash, tail);

  const slot = Math.imul(hash, GOLDEN) >>> (32 - CACHE_BITS);
  const first = slot * SLOT_WORDS;
  if (words[first] === length && words[first + 2] === tail) {
    let at = start;
    for (let word = first + 3; at < end - 4 && words[word] === view.getInt32(at, true); word++) at += 4;
    if (at >= end - 4) return cache[slot]!;
  }
  const text = (bytes as RawBuffer).latin1Slice(start, end);
  if (words[first + 1] === hash) {
    cache[slot] = text;

    words[first] = length;
    words[first + 2] = tail;
    for (let at = start, word = first + 3; at < end - 4; at += 4) words[word++] = view.getInt32(at, true);
  }
  words[first + 1] = hash;
  return text;
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, GOLDEN);
  return product ^ (product >>> 15);
}
