import { KeyshedError } from '../../src/base/errors.js';

export const MAX_RECORD_BYTES = 64 * 1024 * 1024;

export const LF = 0x0a;
export const CR = 0x0d;

/** What a splitter needs to go on after a record. */
export interface Progress {
  readonly line: number;
  /** The number of records so far. */
  readonly records: number;
  /** Whether the end of the file was reached, and was in order. */
  readonly ended: boolean;
}

export const FIRST_PROGRESS: Progress = { line: 1, records: 0, ended: false };

export interface FilePosition extends Progress {
  /** In bytes of the Content, also where that is UTF-16. */
  readonly offset: number;
}

export interface Place {
  readonly line: number;
  /** The record's number, where the line alone does not identify it; otherwise 0. */
  readonly record: number;
}

/** The UTF-8 text of one record, not yet decoded. */
export interface RawRecord extends Place {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

/** The text that is read and not yet split. */
export interface TextWindow {
  readonly bytes: Buffer;
  /** All before this is done with. The splitter moves it. */
  at: number;
  /** Whether the file ends with `bytes`. */
  readonly last: boolean;
}

/** Finds where records begin and end. It does no I/O, and its results do not depend on how the text is cut up. */
export interface Splitter {
  readonly line: number;
  readonly records: number;
  /**
   * The next record, or undefined if the window holds no more whole ones. What is left from `text.at` comes again at
   * the start of the next window. Throws a SplitError for wrong text between records.
   */
  next(text: TextWindow): RawRecord | undefined;
  /** The place of a record that starts at `text.at`. */
  place(): Place;
}

/** Its message gives the cause. The caller adds the file and the place. */
export class SplitError extends Error {}

export function isBlank(byte: number | undefined): boolean {
  return byte === 0x20 || byte === LF || byte === CR || byte === 0x09;
}

export function describePlace(path: string, { line, record }: Place): string {
  return record === 0 ? `${path}, line ${line}` : `${path}, line ${line}, record ${record}`;
}

export function malformed(path: string, place: Place, reason: string, cause?: unknown): KeyshedError {
  const message = `Malformed record in ${describePlace(path, place)}: ${reason}.`;
  return new KeyshedError('MALFORMED_RECORD', message, cause ? { cause } : undefined);
}
