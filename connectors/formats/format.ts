import { abandon } from '../../src/base/synchronous.js';
import type { JobContext } from '../../src/contracts/context.js';
import type { FieldKinds } from '../../src/keys/field-kinds.js';

/**
 * Converts the bytes of a message's key or value to a record, and back. `json()`, `text()`, `bytes()`, `avro()` and
 * `plainAvro()` return formats. Implement this interface for any other encoding.
 *
 * @example
 * ```ts
 * const decimalText: Format<number> = {
 *   name: 'a number',
 *   decoder: () => (bytes, start, end) => Number(bytes.toString('utf8', start, end)),
 *   encoder: () => (value) => String(value),
 * };
 * env.fromSource(kafkaSource({ topic: 'temperatures', format: decimalText })).print();
 * ```
 */
export interface Format<T> {
  /** The name of the format in error messages, such as `JSON`. */
  readonly name: string;
  /**
   * Returns a synchronous function that decodes one message. Each reader calls this to get a function of its own. For
   * invalid bytes the function throws an Error that says what is wrong, and Keyshed adds where the message came from.
   *
   * The function may call `warn` for a message that it decodes, but perhaps not as its writer meant it. Keyshed logs
   * the first such problem of each topic, after the words "In topic orders, ".
   */
  decoder(warn?: (problem: string) => void): Decoder<T>;
  /**
   * Returns a synchronous function that encodes one record, as bytes or as text that is written in UTF-8. Each writer
   * calls this to get a function of its own. The function throws for a value that the format cannot hold.
   *
   * If `use` is `'brief'`, the function may reuse one buffer for all its results. It is always safe to ignore `use`.
   */
  encoder(use?: EncoderUse): (value: T) => string | Uint8Array;
  /**
   * @internal For a format that must look something up before it can be used. Returns the format to use in its place.
   */
  bind?(job: JobContext, use: FormatUse): Promise<Format<T>>;
  /**
   * @internal Called for a message that could not be decoded. If the message is plainly in another format, it returns
   * a clause that names that format and says how to read it.
   */
  recognize?(message: Buffer): string | undefined;
  /** @internal For a format that has one schema for all its records: which fields are decimals or longs. */
  readonly fieldKinds?: FieldKinds;
}

/** The function that a format's `decoder` method returns. */
export interface Decoder<T> {
  /** Decodes the bytes from index `start` up to, but not including, `end`. The buffer may hold other messages too. */
  (bytes: Buffer, start: number, end: number): T;
  /**
   * Set this to true if no decoded record refers to the memory of `bytes`, as a `subarray` would. Keyshed can then
   * reuse the buffer. The default is false.
   */
  readonly copies?: boolean;
}

/** Marks a decoder whose records never refer to the buffer that they were decoded from. */
export function copying<T>(decoder: Decoder<T>): Decoder<T> {
  return Object.assign(decoder, { copies: true });
}

/**
 * `'brief'` means that the caller is done with each result before it asks for the next, so results may share a buffer.
 */
export type EncoderUse = 'brief';

/** Tells `Format.bind` which part of which topic's messages the format is to read or write. */
export interface FormatUse {
  readonly direction: 'read' | 'write';
  readonly topic: string;
  readonly part: 'key' | 'value';
  /**
   * A format that has to look its schemas up calls this for each schema, before it returns a record of that schema. It
   * may do so many times for one schema, always with the same function.
   */
  readonly onSchema?: (schema: FieldKinds) => void;
}

/** Connectors call this before they ask a format for a decoder or an encoder. It waits while a registry is down. */
export async function bindFormat<T>(format: Format<T>, job: JobContext, use: FormatUse): Promise<Format<T>> {
  return format.bind ? format.bind(job, use) : format;
}

/**
 * Thrown by a decoder that has to fetch something, such as a schema, before it can decode a record. The record is not a
 * bad record: the reader stops at it, and tries it again once `ready` has resolved. If `ready` rejects, the task fails
 * with that error.
 */
export class NotYetDecodable extends Error {
  constructor(
    readonly ready: Promise<void>,
    message = 'The schema of the record is still being fetched.',
  ) {
    super(message);
    // A reader that is closing never awaits `ready`. Its rejection must not count as unhandled and end the process.
    abandon(ready);
  }
}
