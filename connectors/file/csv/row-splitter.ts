import { find, LineSplitter } from '../line-splitter.js';
import { CR, LF, type Progress, type RawRecord, type TextWindow } from '../splitter.js';

export const MAX_CELLS = 100_000;
export const TOO_MANY_CELLS = `it has more than ${MAX_CELLS.toLocaleString('en-US')} cells, which is the limit`;

export const IF_UNQUOTED = 'if the file does not put cells in quotes, use quotes: false';

const QUOTE = 0x22;
const INCOMPLETE = -1;

export interface RawRow extends RawRecord {
  readonly quoted: boolean;
  /** The number of line breaks inside the row's quotes. */
  readonly innerLines: number;
  /** What is wrong with the row's quotes or its number of cells, if anything. */
  readonly fault: string | undefined;
}

/**
 * Finds where CSV rows end, so that each row has a position and a bad row can be skipped by itself. A row whose quote
 * is not closed properly ends with that line, and does not swallow the rows after it.
 */
export class RowSplitter extends LineSplitter {
  private readonly delimiter: number;
  private nextQuote = -1;
  private searchedForQuote: Buffer | undefined;
  /** These two describe the row that `endOfQuotedRow` last scanned: its line breaks inside quotes, and its fault. */
  private innerLines = 0;
  private fault: string | undefined;

  /** If `quotes` is false, a quote is an ordinary character everywhere. */
  constructor(
    from: Progress,
    delimiter: string,
    private readonly quotes = true,
  ) {
    super(from);
    this.delimiter = delimiter.charCodeAt(0);
  }

  override next(text: TextWindow): RawRow | undefined {
    const { bytes } = text;
    const start = this.skipBlanks(text);
    if (bytes !== this.searchedForQuote || this.nextQuote < start) this.nextQuote = find(bytes, QUOTE, start);
    this.searchedForQuote = bytes;
    let end = this.endOfLine(bytes, start);
    const quoted = this.nextQuote < end && this.quotes;
    if (quoted) end = this.endOfQuotedRow(text, start);
    if (end === INCOMPLETE || end === start || (end === bytes.length && !text.last)) return undefined;
    const innerLines = quoted ? this.innerLines : 0;
    const fault = quoted ? this.fault : undefined;
    const row = { bytes, start, end, line: this.line, record: 0, quoted, innerLines, fault };
    this.line += innerLines;
    text.at = end;
    this.afterCr = false;
    this.records++;
    return row;
  }

  /** Only line breaks are skipped between rows, because a tab or a space at the start of a row may be a delimiter. */
  protected override isBlank(byte: number | undefined): boolean {
    return byte === LF || byte === CR;
  }

  private endOfQuotedRow({ bytes, last }: TextWindow, at: number): number {
    this.innerLines = 0;
    this.fault = undefined;
    for (let cells = 1, atCellStart = true; at < bytes.length && !this.isBlank(bytes[at]);) {
      const byte = bytes[at];
      // A quote is special only at the start of a cell. Elsewhere it is an ordinary character, as in 5" nail.
      if (byte !== QUOTE || !atCellStart || this.fault) {
        atCellStart = byte === this.delimiter || (atCellStart && this.isPadding(byte));
        if (byte === this.delimiter && ++cells > MAX_CELLS) this.fault ??= TOO_MANY_CELLS;
        at++;
        continue;
      }
      const closing = closingQuote(bytes, at);
      let next = closing + 1;
      while (this.isPadding(bytes[next])) next++;
      if (next >= bytes.length && !last) return INCOMPLETE;
      if (next === bytes.length || bytes[next] === this.delimiter || this.isBlank(bytes[next])) {
        for (; at < next; at++) if (bytes[at] === CR || (bytes[at] === LF && bytes[at - 1] !== CR)) this.innerLines++;
      } else {
        this.fault =
          `the quote that opens cell ${cells} is not closed at the end of a cell; ` +
          `a quote inside quotes is written as ""; ${IF_UNQUOTED}`;
      }
    }
    return at;
  }

  private isPadding(byte: number | undefined): boolean {
    return (byte === 0x20 || byte === 0x09) && byte !== this.delimiter;
  }
}

/** The position of the quote that closes a cell, or the length of `bytes` if there is none. */
function closingQuote(bytes: Buffer, opening: number): number {
  let at = opening + 1;
  while (at < bytes.length && (bytes[at] !== QUOTE || bytes[at + 1] === QUOTE)) at += bytes[at] === QUOTE ? 2 : 1;
  return at;
}
