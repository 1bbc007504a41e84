import {
  CR,
  isBlank,
  LF,
  type Place,
  type Progress,
  type RawRecord,
  SplitError,
  type Splitter,
  type TextWindow,
} from './splitter.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_ARRAY = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

const INCOMPLETE = -1;

type Expected = 'array' | 'first-record' | 'record' | 'comma' | 'nothing';

/** Splits one JSON array into its elements. It checks the punctuation between them, and the decoder checks the rest. */
export class ArraySplitter implements Splitter {
  line: number;
  records: number;
  private expected: Expected;
  private afterCr = false;
  /**
   * The line on which the last record ended, or on which the array began. A record that starts on this line needs its
   * number in error messages, because the line alone does not identify it.
   */
  private sharedLine: number;

  constructor(from: Progress) {
    this.line = this.sharedLine = from.line;
    this.records = from.records;
    this.expected = from.ended ? 'nothing' : from.records > 0 ? 'comma' : 'array';
  }

  next(text: TextWindow): RawRecord | undefined {
    const { bytes } = text;
    for (; text.at < bytes.length; text.at++) {
      const byte = bytes[text.at]!;
      if (byte === CR || (byte === LF && !this.afterCr)) this.line++;
      this.afterCr = byte === CR;
      if (!isBlank(byte) && !this.takePunctuation(byte)) return this.takeRecord(text);
    }
    if (!text.last || this.expected === 'nothing') return undefined;
    throw new SplitError('the file ends before the closing ] of its array, so it is probably cut short');
  }

  place(): Place {
    const betweenRecords = this.expected === 'array' || this.expected === 'nothing';
    return { line: this.line, record: this.line === this.sharedLine && !betweenRecords ? this.records + 1 : 0 };
  }

  /** Consumes a bracket or comma between records. Returns false if the byte is the start of a record instead. */
  private takePunctuation(byte: number): boolean {
    switch (this.expected) {
      case 'array':
        if (byte !== OPEN_ARRAY) {
          throw new SplitError(
            "the file does not begin with the [ of a JSON array; for JSON Lines, use format: 'jsonl'",
          );
        }
        this.sharedLine = this.line;
        this.expected = 'first-record';
        return true;
      case 'comma':
        if (byte !== COMMA && byte !== CLOSE_ARRAY) throw new SplitError('a comma or the closing ] is missing here');
        this.expected = byte === COMMA ? 'record' : 'nothing';
        return true;
      case 'first-record':
      case 'record':
        if (byte === COMMA) throw new SplitError('there is a comma where a record should be');
        if (byte !== CLOSE_ARRAY) return false;
        if (this.expected === 'record') throw new SplitError('JSON allows no comma after the last record of an array');
        this.expected = 'nothing';
        return true;
      case 'nothing':
        throw new SplitError(
          "there is more text after the closing ] of the array; remove it, or use format: 'jsonl' if each line is a record",
        );
    }
  }

  private takeRecord(text: TextWindow): RawRecord | undefined {
    const { bytes, at: start } = text;
    const { line, record } = this.place();
    const first = bytes[start];
    const end =
      first === OPEN_OBJECT || first === OPEN_ARRAY
        ? this.passContainer(bytes, start)
        : first === QUOTE
          ? endOfString(bytes, start)
          : endOfWord(bytes, start);
    if (end === INCOMPLETE) {
      if (!text.last) return undefined;
      throw new SplitError('the file ends inside this record, so it is cut short, or a quote or bracket is not closed');
    }
    text.at = end;
    this.records++;
    this.sharedLine = this.line;
    this.expected = 'comma';
    return { bytes, start, end, line, record };
  }

  /** Returns the position after an object or array, or INCOMPLETE. Its lines are counted only once it is complete. */
  private passContainer(bytes: Buffer, at: number): number {
    let depth = 0;
    let lines = 0;
    while (at < bytes.length) {
      const byte = bytes[at]!;
      if (byte === QUOTE) {
        at = endOfString(bytes, at);
        if (at === INCOMPLETE) break;
        // The string has a control character, such as a line break. End the record here: the decoder reports the fault.
        if (bytes[at - 1] !== QUOTE) return at;
        continue;
      }
      at++;
      if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
        depth++;
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
        if (--depth > 0) continue;
        this.line += lines;
        return at;
      } else if (byte === CR || (byte === LF && bytes[at - 2] !== CR)) {
        lines++;
      }
    }
    return INCOMPLETE;
  }
}

/**
 * Returns the position after the closing quote, or after the first control character, which JSON forbids in strings.
 */
export function endOfString(bytes: Buffer, openingQuote: number): number {
  for (let at = openingQuote + 1; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte === QUOTE || byte < 0x20) return at + 1;
    if (byte === BACKSLASH) at++;
  }
  return INCOMPLETE;
}

/**
 * Returns the end of a number, true, false or null. At the very end of the file it is INCOMPLETE, as digits may be
 * lost.
 */
function endOfWord(bytes: Buffer, start: number): number {
  for (let at = start + 1; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === COMMA || byte === CLOSE_ARRAY || isBlank(byte)) return at;
  }
  return INCOMPLETE;
}
