import type { Progress, RawRecord, Splitter } from './splitter.js';

/** What `decode` returns for text that is not a record, such as a header or a blank row. */
export const NO_RECORD = Symbol('no record');

/** Turns the text of records into values. */
export interface RecordDecoder {
  /** Called with each batch before its records are decoded, so that the decoder can parse them together. */
  begin?(records: readonly RawRecord[]): void;
  /** Throws an Error that names the cause; the caller adds the place. */
  decode(record: RawRecord): unknown;
}

/** How one file's text becomes records. Each reader gets a splitter and a decoder of its own. */
export interface Parser {
  splitter(from: Progress): Splitter;
  decoder(): RecordDecoder;
}

/**
 * An error for a record that may be valid, but needs an option to say how it is to be read. Such a record is never
 * skipped as a bad record, because many more like it would follow.
 */
export class Ambiguity extends Error {}
