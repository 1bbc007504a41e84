// Converts short ASCII text to bytes and back in JavaScript. A call into Node's native code costs as much as copying
// about thirty characters in a loop.
import { generate } from '../generated-code.js';

/**
 * The native methods behind `Buffer.write` and `toString`. Calling them directly skips checks that add a fifth to the
 * time.
 */
type RawBuffer = Buffer & {
  utf8Write(text: string, at: number, space: number): number;
  latin1Slice(start: number, end: number): string;
};
type StringReader = (bytes: Buffer, start: number) => string;

/** Text of up to this many characters is written by a loop, and longer text by Node. */
const MAX_LOOP_LENGTH = 32;
/** Text of up to this many characters is read by a generated function, and longer text by Node. */
const MAX_GENERATED_LENGTH = 20;
/**
 * The size of the longest UTF-8 character. Given this much extra room, text that is not ASCII always writes more bytes
 * than it has characters, which is how `writeAscii` detects it.
 */
const SPARE_BYTES = 4;

/**
 * One function for each length of string, generated on first use. V8 runs `String.fromCharCode` with a fixed number of
 * arguments without leaving compiled code.
 */
const readers = Array.from({ length: MAX_GENERATED_LENGTH + 1 }, (_, length): StringReader => (bytes, start) => {
  const codes = Array.from({ length }, (_, index) => `bytes[start + ${index}]`);
  readers[length] =
    generate<StringReader>(['bytes', 'start'], `return String.fromCharCode(${codes.join(', ')});`) ??
    ((source, from): string => (source as RawBuffer).latin1Slice(from, from + length));
  return readers[length](bytes, start);
});

let viewed: Buffer | undefined;
let lastView: DataView;

/**
 * Writes ASCII text at `at`. Returns false if the text is not ASCII, and the bytes written are then meaningless.
 * `bytes` must have room for `text.length + 4` bytes, all of which may be overwritten.
 */
export function writeAscii(bytes: Buffer, at: number, text: string): boolean {
  const { length } = text;
  if (length > MAX_LOOP_LENGTH) return (bytes as RawBuffer).utf8Write(text, at, length + SPARE_BYTES) === length;
  let seen = 0;
  for (let i = 0; i < length; i++) seen |= bytes[at + i] = text.charCodeAt(i);
  return seen < 0x80;
}

/** Returns a DataView of the buffer. The last view is cached, because consecutive records usually share a buffer. */
export function viewOf(bytes: Buffer): DataView {
  if (bytes !== viewed) {
    viewed = bytes;
    lastView = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  return lastView;
}

/** Reads ASCII text. The result is an independent string, never a slice that would keep a larger string in memory. */
export function readAscii(bytes: Buffer, start: number, end: number): string {
  return end - start > MAX_GENERATED_LENGTH
    ? (bytes as RawBuffer).latin1Slice(start, end)
    : readers[end - start]!(bytes, start);
}
