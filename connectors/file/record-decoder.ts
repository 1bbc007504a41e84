import type { Progress, RawRecord, Splitter } from './splitter.js';

/** What a header or a blank row decodes to. */
export const NO_RECORD = Symbol('no record');

export interface RecordDecoder {
  /** Announces the records that are decoded next. */
  begin?(records: readonly RawRecord[]): void;
  /** Throws an Error that names the cause; the caller adds the place. */
  decode(record: RawRecord): unknown;
}

/** How one file's text becomes records. Each reader gets a splitter and a decoder of its own. */
export interface Parser {
  splitter(from: Progress): Splitter;
  decoder(): RecordDecoder;
}

/** The record may be sound, and an option must say how to read it. It is never skipped, as many more would follow. */
export class Ambiguity extends Error {}
