import { isUtf8 } from 'node:buffer';
import { FieldStrings } from '../../src/values/bytes/string-cache.js';
import { viewOf } from '../../src/values/bytes/text-bytes.js';

/** Up to here a loop that finds the text to be ASCII costs less than the decoder that it saves. */
const SHORT = 40;

const strings = new FieldStrings();

/** The text, or undefined if the bytes are not UTF-8. */
export function readUtf8(bytes: Buffer, start: number, end: number): string | undefined {
  if (end - start <= SHORT) {
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at]!;
    if (bits < 0x80) return strings.read(bytes, viewOf(bytes), start, end);
  }
  const text = bytes.toString('utf8', start, end);
  // Invalid bytes always leave U+FFFD behind, so most text needs no second look.
  return text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end)) ? undefined : text;
}
