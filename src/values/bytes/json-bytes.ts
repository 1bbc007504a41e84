// Writes simple JSON strings and integers directly into a buffer. Each write function returns the position after the
// last byte that it wrote.
import { writeAscii } from './text-bytes.js';

const QUOTE = 0x22;
const ZERO = 0x30;
const BACKSLASH = 0x5c;

/** Text of at least this many characters is copied by Node and then checked four bytes at a time. */
const LONG_TEXT = 48;

/** Returned in place of a position if the fast path cannot write a value. The caller must then use general code. */
export const NOT_PLAIN = -1;

/** For each number below 10,000: its four ASCII digits as one little-endian 32-bit word. */
const QUADS = Int32Array.from({ length: 10_000 }, (_, n) => {
  const digit = (power: number): number => ZERO + (Math.floor(n / power) % 10);
  return digit(1000) | (digit(100) << 8) | (digit(10) << 16) | (digit(1) << 24);
});

/**
 * Checks the four bytes of a little-endian word at once for a quote, a backslash, a control character or a byte outside
 * ASCII. Returns 0 if there is none. Otherwise the lowest set bit of the result lies in the first such byte.
 */
export function specialBytesIn(word: number): number {
  const low = (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
  return (word | low) & 0x80808080;
}

/**
 * Writes text in double quotes. Returns NOT_PLAIN if the text is not ASCII or needs escaping. `bytes` must have room
 * for `text.length + 5` bytes.
 */
export function writeQuoted(bytes: Buffer, view: DataView, at: number, text: string): number {
  const { length } = text;
  bytes[at++] = QUOTE;
  let index = 0;
  if (length >= LONG_TEXT) {
    if (!writeAscii(bytes, at, text)) return NOT_PLAIN;
    while (index + 4 <= length && specialBytesIn(view.getInt32(at + index, true)) === 0) index += 4;
  }
  for (; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || code > 0x7f || code === QUOTE || code === BACKSLASH) return NOT_PLAIN;
    bytes[at + index] = code;
  }
  bytes[at + length] = QUOTE;
  return at + length + 1;
}

/**
 * Writes the digits of a safe integer that is not negative. It may overwrite up to three bytes after the last digit.
 */
export function writeWhole(view: DataView, at: number, value: number): number {
  // Split the number into two parts that fit into 32 bits. V8 divides those by a constant with a fast multiplication.
  if (value < 1e8) return writeShort(view, at, value | 0);
  const high = Math.floor(value / 1e8) | 0;
  const low = (value - high * 1e8) | 0;
  const upper = (low / 1e4) | 0;
  return writeFourDigits(view, writeFourDigits(view, writeShort(view, at, high), upper), low - upper * 1e4);
}

/** Writes a number below 10,000 as exactly four digits, with leading zeros. */
export function writeFourDigits(view: DataView, at: number, value: number): number {
  view.setInt32(at, QUADS[value]!, true);
  return at + 4;
}

/** Writes a number below 100,000,000 without leading zeros. */
function writeShort(view: DataView, at: number, value: number): number {
  const upper = (value / 1e4) | 0;
  const first = QUADS[upper === 0 ? value : upper]!;
  // Count the leading zeros in order to drop them. The last digit is always kept, so that 0 is written as "0".
  const others = (first ^ 0x30303030) | 0x01000000;
  const zeros = (31 - Math.clz32(others & -others)) >> 3;
  view.setInt32(at, first >>> (8 * zeros), true);
  at += 4 - zeros;
  return upper === 0 ? at : writeFourDigits(view, at, value - upper * 1e4);
}
