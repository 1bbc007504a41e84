import { isUtf8 } from 'node:buffer';

/** The text, or undefined if the bytes are not UTF-8. */
export function readUtf8(bytes: Buffer, start: number, end: number): string | undefined {
  const text = bytes.toString('utf8', start, end);
  // Invalid bytes always leave U+FFFD behind, so most text needs no second look.
  return text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end)) ? undefined : text;
}
