import { isUtf8 } from 'node:buffer';
import { FieldStrings } from '../../src/values/bytes/string-cache.js';
import { viewOf } from '../../src/values/bytes/text-bytes.js';

/** Up to this many bytes, checking for ASCII in a loop costs less than the call to Node's decoder that it saves. */
const SHORT = 40;

const strings = new FieldStrings();

/** Decodes the bytes from `start` to `end`. Returns undefined if they are not valid UTF-8. */
export function readUtf8(bytes: Buffer, start: number, end: number): string | undefined {
  if (end - start <= SHORT) {
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at]!;
    if (bits < 0x80) return strings.read(bytes, viewOf(bytes), start, end);
  }
  const text = bytes.toString('utf8', start, end);
  // Node decodes invalid bytes as U+FFFD, so only text with that character needs to be validated.
  return text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end)) ? undefined : text;
}
