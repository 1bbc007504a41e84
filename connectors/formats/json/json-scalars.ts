import { specialBytesIn } from '../../../src/values/bytes/json-bytes.js';
import { FieldStrings } from '../../../src/values/bytes/string-cache.js';
import { viewOf } from '../../../src/values/bytes/text-bytes.js';
import { MAX_DIGITS } from '../limits.js';
import { SCIENTIFIC } from './json-numbers.js';

const QUOTE = 0x22;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const BACKSLASH = 0x5c;

/** Marks a failure. As a position it lies past the end of any record, so the next bounds check also detects it. */
const FAILED = 0x3fffffff;

/** The powers of ten that a double holds exactly. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** The largest `end` that a ScalarReader may be given. */
export const MAX_END = FAILED - 1;

/**
 * Reads one scalar straight from JSON bytes: a string, a number, a boolean or null. Each method leaves the position
 * after the scalar in `next`. None throws: for input that is invalid or needs a closer look, it sets `next` past `end`,
 * and the record then goes to `parseJson`.
 */
export class ScalarReader {
  next = 0;
  private readonly strings = new FieldStrings();

  any(bytes: Buffer, at: number, end: number, bigint: boolean): unknown {
    const first = bytes[at];
    if (first === QUOTE) return this.string(bytes, viewOf(bytes), at, end);
    if (first === 0x74) return this.word(bytes, at, 0x74727565, true);
    if (first === 0x66) return this.word(bytes, at + 1, 0x616c7365, false);
    if (first === 0x6e) return this.word(bytes, at, 0x6e756c6c, null);
    return this.anyNumber(bytes, at, end, bigint);
  }

  /** `at` is the position of the opening quote. The result is never a slice that keeps a larger string in memory. */
  string(bytes: Buffer, view: DataView, at: number, end: number): string {
    const start = at + 1;

    for (at = start; at + 4 <= end; at += 4) {
      const marks = specialBytesIn(view.getInt32(at, true));
      if (marks === 0) continue;
      at += (31 - Math.clz32(marks & -marks)) >> 3;
      break;
    }
    for (; at < end; at++) {
      const byte = bytes[at]!;
      if (byte === QUOTE) {
        this.next = at + 1;
        return this.strings.read(bytes, view, start, at);
      }
      if (byte < 0x20 || byte > 0x7f || byte === BACKSLASH) break;
    }
    return this.unusualString(bytes, start, at, end);
  }

  /** Reads a positive integer four digits at a time. Any other number goes to `anyNumber`. */
  number(bytes: Buffer, view: DataView, start: number, end: number, bigint: boolean): number | bigint {
    let at = start;
    let value = 0;
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true) ^ 0x30303030;
      if (((word | (word + 0x06060606)) & 0xf0f0f0f0) !== 0) break;
      const pairs = (Math.imul(word, 10) + (word >> 8)) & 0x00ff00ff;
      value = value * 1e4 + ((pairs & 0xff) * 100 + (pairs >> 16));
    }
    let byte = 0;
    for (; at < end && (byte = bytes[at]!) >= ZERO && byte <= NINE; at++) value = value * 10 + (byte - ZERO);
    const plain = at > start && at - start <= 15 && byte !== POINT && (byte | 0x20) !== 0x65 && bytes[start] !== ZERO;
    if (!plain) return this.anyNumber(bytes, start, end, bigint);
    this.next = at;
    return value;
  }

  anyNumber(bytes: Buffer, at: number, end: number, bigint: boolean): number | bigint {
    const start = at;
    const negative = bytes[at] === MINUS;
    if (negative) at++;
    const first = at;
    let digits = 0;
    let byte = 0;
    while (at < end && (byte = bytes[at]!) >= ZERO && byte <= NINE) {
      digits = digits * 10 + (byte - ZERO);
      at++;
    }
    if (at === first || (at > first + 1 && bytes[first] === ZERO)) return this.fail(0);
    let decimals = 0;
    if (byte === POINT) {
      const fraction = ++at;
      while (at < end && (byte = bytes[at]!) >= ZERO && byte <= NINE) {
        digits = digits * 10 + (byte - ZERO);
        at++;
      }
      decimals = at - fraction;
      if (decimals === 0) return this.fail(0);
    }
    const hasExponent = (byte | 0x20) === 0x65;
    if (hasExponent || digits > Number.MAX_SAFE_INTEGER || decimals >= POWERS_OF_TEN.length) {
      if (hasExponent) return this.withExponent(bytes, start, at + 1, end, digits);
      return this.longNumber(bytes, start, at, decimals === 0, bigint);
    }
    this.next = at;
    // Both operands are exact, so the one rounding of the division gives the double nearest to the literal.
    if (decimals > 0) digits /= POWERS_OF_TEN[decimals]!;
    return negative ? -digits : digits;
  }

  /** Matches `true`, `false` or `null` by comparing four bytes with `letters`, which holds them as one integer. */
  private word<T>(bytes: Buffer, at: number, letters: number, value: T): T {
    const found = (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
    this.next = found === letters ? at + 4 : FAILED;
    return value;
  }

  /** Finishes a string that has an escape or a non-ASCII character. The bytes from `start` to `at` have neither. */
  private unusualString(bytes: Buffer, start: number, at: number, end: number): string {
    let escaped = false;
    for (; at < end && bytes[at] !== QUOTE; at++) {
      if (bytes[at]! < 0x20) return this.fail('');
      if (bytes[at] === BACKSLASH) {
        escaped = true;
        at++;
      }
    }
    if (at >= end) return this.fail('');
    const text = escaped ? bytes.toString('utf8', start - 1, at + 1) : bytes.toString('utf8', start, at);
    if (text.includes('\uFFFD')) return this.fail('');
    this.next = at + 1;
    try {
      return escaped ? (JSON.parse(text) as string) : text;
    } catch {
      return this.fail('');
    }
  }

  /** `digits` holds the digits before the exponent, as one integer. */
  private withExponent(bytes: Buffer, start: number, at: number, end: number, digits: number): number {
    if (bytes[at] === PLUS || bytes[at] === MINUS) at++;
    const first = at;
    while (at < end && bytes[at]! >= ZERO && bytes[at]! <= NINE) at++;
    if (at === first) return this.fail(0);
    this.next = at;
    const value = Number(bytes.toString('latin1', start, at));
    const size = Math.abs(value);
    // A double keeps any 15 digits, so a quantity such as 6.02e23 needs no closer look.
    const isShortQuantity = digits < 1e15 && size >= SCIENTIFIC && size < Infinity;
    return size <= Number.MAX_SAFE_INTEGER || isShortQuantity ? value : this.fail(0);
  }

  private longNumber(bytes: Buffer, start: number, end: number, whole: boolean, bigint: boolean): number | bigint {
    if (whole && (!bigint || end - start > MAX_DIGITS)) return this.fail(0);
    this.next = end;
    const literal = bytes.toString('latin1', start, end);
    if (whole) return BigInt(literal);
    const value = Number(literal);
    return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : this.fail(0);
  }

  private fail<T>(ignored: T): T {
    this.next = FAILED;
    return ignored;
  }
}
