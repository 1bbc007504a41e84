import { checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import { copying, type Decoder, type Format } from '../format.js';
import { type StandardSchema, validatorOf } from '../standard-schema.js';
import { jsonDecoder } from './json-decoder.js';
import { jsonEncoder } from './json-encoder.js';

export interface JsonOptions<T = unknown> {
  /**
   * Reads every integer beyond ±(2^53 − 1) as a bigint; smaller ones stay numbers. Without it, an integer that a
   * number cannot hold exactly is an error.
   */
  readonly bigint?: boolean;
  /** Checks each message that is read or written, and gives the records their type. A record read is its output. */
  readonly schema?: StandardSchema<T>;
}

/**
 * JSON as `JSON.parse` and `JSON.stringify` read and write it, except that what they would change silently is an error:
 * invalid UTF-8, a rounded integer, `NaN`, a `Map`. A bigint is written as an integer and a Date as ISO text.
 */
export function json<T = unknown>(options: JsonOptions<T> = {}): Format<T> {
  checkOptions(options, 'json', ['bigint', 'schema']);
  const { bigint = false, schema } = options;
  if (typeof bigint !== 'boolean') throw invalidArgument('bigint of json', bigint, 'a boolean');
  const plain: Format<T> = {
    name: 'JSON',
    decoder: () => copying(jsonDecoder(bigint) as Decoder<T>),
    encoder: (use) => jsonEncoder(bigint, use === 'brief'),
  };
  return schema === undefined ? plain : validated(plain, validatorOf(schema));
}

function validated<T>(plain: Format<T>, validate: (value: unknown) => T): Format<T> {
  return {
    name: 'valid JSON',
    decoder() {
      const decode = plain.decoder();
      return copying((bytes, start, end) => validate(decode(bytes, start, end)));
    },
    encoder() {
      const [encode, decode] = [plain.encoder('brief'), plain.decoder()];
      // A schema describes its input, so it is given the message as a reader would see it, and not the record.
      return (value) => {
        const bytes = Buffer.from(encode(value));
        validate(decode(bytes, 0, bytes.length));
        return bytes;
      };
    },
  };
}
