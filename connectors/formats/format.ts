import { abandon } from '../../src/base/synchronous.js';
import type { JobContext } from '../../src/contracts/context.js';

/** Turns the key or the value of a message into a record, and back. */
export interface Format<T> {
  /** Shown in errors, such as `JSON`. */
  readonly name: string;
  /** A function for one reader. It throws an Error that names the cause; the caller adds the place. */
  decoder(): Decoder<T>;
  /** A function for one writer. Text is written as UTF-8. It throws for a value that the format cannot hold. */
  encoder(use?: EncoderUse): (value: T) => string | Uint8Array;
  /** @internal For a format that must look something up first. Gives the one whose decoder or encoder is then used. */
  bind?(job: JobContext, use: FormatUse): Promise<Format<T>>;
}

export interface Decoder<T> {
  (bytes: Buffer, start: number, end: number): T;
  /** Promises that no record keeps a part of `bytes`, which may then be used again. */
  readonly copies?: boolean;
}

export function copying<T>(decoder: Decoder<T>): Decoder<T> {
  return Object.assign(decoder, { copies: true });
}

/** `brief`: the caller is done with each result before it asks for the next, so they may all share one buffer. */
export type EncoderUse = 'brief';

/** What a connector wants a format for. */
export interface FormatUse {
  readonly direction: 'read' | 'write';
  readonly topic: string;
  readonly part: 'key' | 'value';
}

/** Connectors call this before they ask a format for a decoder or an encoder. It may wait out an outage. */
export async function bindFormat<T>(format: Format<T>, job: JobContext, use: FormatUse): Promise<Format<T>> {
  return format.bind ? format.bind(job, use) : format;
}

/**
 * Thrown by a decoder that has to fetch something first. It says nothing against the record: the reader stays before it,
 * and tries it again once `ready` has resolved. If `ready` rejects, the task fails with that error.
 */
export class NotYetDecodable extends Error {
  constructor(
    readonly ready: Promise<void>,
    message = 'The schema of the record is still being fetched.',
  ) {
    super(message);
    // A reader that is closing does not wait for it, and a failure must then not end the process.
    abandon(ready);
  }
}
