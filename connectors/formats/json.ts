import type { Format } from './format.js';
import { jsonDecoder } from './json-decoder.js';
import { jsonEncoder } from './json-encoder.js';

export interface JsonOptions {
  /**
   * Reads every integer beyond ±(2^53 − 1) as a bigint; smaller ones stay numbers. Without it, an integer that a
   * number cannot hold exactly is an error.
   */
  readonly bigint?: boolean;
}

/**
 * JSON as `JSON.parse` and `JSON.stringify` read and write it, except that what they would change silently is an error:
 * invalid UTF-8, a rounded integer, `NaN`, a `Map`. A bigint is written as an integer and a Date as ISO text.
 */
export function json<T = unknown>(options: JsonOptions = {}): Format<T> {
  const bigint = options.bigint ?? false;
  return {
    name: 'JSON',
    decoder: () => jsonDecoder(bigint) as (bytes: Buffer, start: number, end: number) => T,
    encoder: () => jsonEncoder(bigint),
  };
}
