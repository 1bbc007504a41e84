// Short ASCII text to bytes and back. A call into Node costs as much as copying some thirty characters in a loop.
import { generate } from '../generated-code.js';

/** What `Buffer.write` and `toString` call, after checks that add a fifth to their time. */
type RawBuffer = Buffer & {
  utf8Write(text: string, at: number, space: number): number;
  latin1Slice(start: number, end: number): string;
};
type Maker = (bytes: Buffer, start: number) => string;

const LONGEST_LOOPED = 32;
const LONGEST_MADE = 20;
/** The longest character. With this much to spare, text that is not ASCII always writes more than its length. */
const SPARE = 4;

/** By length. V8 builds a string from a fixed number of arguments without leaving compiled code. */
const makers = Array.from({ length: LONGEST_MADE + 1 }, (_, length): Maker => (bytes, start) => {
  const codes = Array.from({ length }, (_, index) => `bytes[start + ${index}]`);
  makers[length] =
    generate<Maker>(['bytes', 'start'], `return String.fromCharCode(${codes.join(', ')});`) ??
    ((source, from): string => (source as RawBuffer).latin1Slice(from, from + length));
  return makers[length](bytes, start);
});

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
  if (bytes !== viewed) {
    viewed = bytes;
    lastView = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  return lastView;
}

/** The result is a string of its own, never a slice that keeps a larger one alive. */
export function readAscii(bytes: Buffer, start: number, end: number): string {
  return end - start > LONGEST_MADE ? (bytes as RawBuffer).latin1Slice(start, end) : makers[end - start]!(bytes, start);
}
