import { hasUtf8Mark } from './encodings.js';
import {
  CR,
  isBlank,
  LF,
  type Place,
  type Progress,
  type RawRecord,
  type Splitter,
  type TextWindow,
} from './splitter.js';

/** Splits JSON Lines. A line ends with LF, CRLF or CR, and blank lines are skipped. */
export class LineSplitter implements Splitter {
  line: number;
  records: number;
  protected afterCr = false;
  /**
   * The positions of the next LF and the next CR in `searched`. Most files use only one of the two, and without this
   * cache each line would search the rest of the buffer for the other.
   */
  private nextLf = -1;
  private nextCr = -1;
  private searched: Buffer | undefined;

  constructor(from: Progress) {
    this.line = from.line;
    this.records = from.records;
  }

  next(text: TextWindow): RawRecord | undefined {
    const { bytes } = text;
    const start = this.skipBlanks(text);
    const end = this.endOfLine(bytes, start);
    if (end === start || (end === bytes.length && !text.last)) return undefined;
    text.at = end;
    this.afterCr = false;
    this.records++;
    return { bytes, start, end, line: this.line, record: 0 };
  }

  place(): Place {
    return { line: this.line, record: 0 };
  }

  protected isBlank(byte: number | undefined): boolean {
    return isBlank(byte);
  }

  protected skipBlanks(text: TextWindow): number {
    const { bytes } = text;
    let { at } = text;
    while (at < bytes.length) {
      const byte = bytes[at];
      if (this.isBlank(byte)) at++;
      // Files that were concatenated have byte-order marks at the starts of lines.
      else if (hasUtf8Mark(bytes, at)) at += 3;
      else break;
      if (byte === CR || (byte === LF && !this.afterCr)) this.line++;
      this.afterCr = byte === CR;
    }
    return (text.at = at);
  }

  protected endOfLine(bytes: Buffer, start: number): number {
    if (bytes !== this.searched) {
      this.searched = bytes;
      this.nextLf = this.nextCr = -1;
    }
    if (this.nextLf < start) this.nextLf = find(bytes, LF, start);
    if (this.nextCr < start) this.nextCr = find(bytes, CR, start);
    return Math.min(this.nextLf, this.nextCr);
  }
}

/** Like `indexOf`, but returns the buffer's length if the byte is not found. */
export function find(bytes: Buffer, byte: number, from: number): number {
  const found = bytes.indexOf(byte, from);
  return found < 0 ? bytes.length : found;
}
