import { KeyshedError } from '../../src/base/errors.js';

export const MAX_RECORD_BYTES = 64 * 1024 * 1024;

export const LF = 0x0a;
export const CR = 0x0d;

/** What a splitter needs in order to resume after a record. */
export interface Progress {
  readonly line: number;
  /** The number of records so far. */
  readonly records: number;
  /** Whether the file has been read to its end without an error. */
  readonly ended: boolean;
}

export const FIRST_PROGRESS: Progress = { line: 1, records: 0, ended: false };

export interface FilePosition extends Progress {
  /** The offset in bytes of the Content. For UTF-16 these are the UTF-16 bytes, not their UTF-8 form. */
  readonly offset: number;
}

/** Where a record is in its file, for error messages. */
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

/** A piece of the text that has been read, and that a splitter works through. */
export interface TextWindow {
  readonly bytes: Buffer;
  /** The index of the first byte that has not been split yet. The splitter advances it. */
  at: number;
  /** Whether the file ends with `bytes`. */
  readonly last: boolean;
}

/**
 * Finds where records begin and end. It does no I/O, and its results do not depend on how the text is cut into windows.
 */
export interface Splitter {
  readonly line: number;
  readonly records: number;
  /**
   * Returns the next record, or undefined if the window holds no more whole records. The caller then starts the next
   * window with the text from `text.at` on. Throws a SplitError for a syntax error between records.
   */
  next(text: TextWindow): RawRecord | undefined;
  /** The place of a record that starts at `text.at`. */
  place(): Place;
}

/** A syntax error between records. Its message gives the cause, and the caller adds the file and the place. */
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
