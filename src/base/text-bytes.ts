// Short ASCII text to bytes and back. A call into Node costs as much as copying some forty characters in a loop.

/** What `Buffer.write` and `toString` call, after checks that add a fifth to their time. */
type RawBuffer = Buffer & {
  utf8Write(text: string, at: number, space: number): number;
  latin1Slice(start: number, end: number): string;
};

const LONGEST_LOOPED = 40;
/** The longest character. With this much to spare, text that is not ASCII always writes more than its length. */
const SPARE = 4;

/*
 * Recent short strings are cached. A hit saves making the string, and hashing it again as a key of a Map. Waiting for
 * memory is the main cost, so the tables are small, and entries lie side by side in the order in which they came.
 */
const SLOT_BITS = 16;
const MARK_SHIFT = SLOT_BITS + 1;
const ENTRY_MASK = (1 << MARK_SHIFT) - 1;
const ENTRY_WORDS = 8;
const LONGEST_CACHED = 4 * (ENTRY_WORDS - 1);
const GOLDEN = 0x9e3779b1 | 0;
/** A string may be in either slot of a pair. A slot holds its entry's number, and a byte of that one's hash above it. */
const slots = new Int32Array(1 << SLOT_BITS);
/** For each slot, a byte of the hash of its last miss. A string enters at its second sight, so unique ids evict little. */
const missed = new Uint8Array(1 << SLOT_BITS);
/** By entry: its string, and its length and bytes, which are quicker to compare. Entry 0 stands for none. */
const strings = [''];
const words = new Int32Array(ENTRY_WORDS * (slots.length + 1));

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

  hash = Math.imul(hash, GOLDEN);
  let slot = hash >>> (32 - SLOT_BITS);
  const mark = (hash >>> 8) & 0xff;
  const own = slots[slot]!;
  const held = own !== 0 && own >>> MARK_SHIFT === mark ? own : slots[slot ^ 1]!;
  if (held !== 0 && held >>> MARK_SHIFT === mark) {
    const entry = held & ENTRY_MASK;
    let word = entry * ENTRY_WORDS;
    if (words[word++] === length && words[word++] === tail) {
      let at = start;
      while (at < end - 4 && words[word++] === view.getInt32(at, true)) at += 4;
      if (at >= end - 4) return strings[entry]!;
    }
  }

  const text = (bytes as RawBuffer).latin1Slice(start, end);
  if (missed[slot] !== mark) return ((missed[slot] = mark), text);
  if (own !== 0 && slots[slot ^ 1] === 0) slot ^= 1;
  const entry = slots[slot]! & ENTRY_MASK || strings.length;
  slots[slot] = (mark << MARK_SHIFT) | entry;
  let word = entry * ENTRY_WORDS;
  words[word++] = length;
  words[word++] = tail;
  for (let at = start; at < end - 4; at += 4) words[word++] = view.getInt32(at, true);
  return (strings[entry] = text);
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, GOLDEN);
  return product ^ (product >>> 15);
}
