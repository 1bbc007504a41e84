import { checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import { copying, type Decoder, type Format } from '../format.js';
import { recognizeFraming } from '../registry/recognize-framing.js';
import { type StandardSchema, validatorOf } from '../standard-schema.js';
import { jsonDecoder } from './json-decoder.js';
import { jsonEncoder } from './json-encoder.js';

/** The options of `json`. */
export interface JsonOptions<T = unknown> {
  /**
   * If true, integers beyond ±(2^53 − 1) are read as bigints, and smaller ones stay numbers. The default is false: an
   * integer that a number cannot hold exactly is then an error, and one that it would print with other digits causes a
   * warning. A quantity with an exponent, such as `6.02e23`, is a number either way.
   */
  readonly bigint?: boolean;
  /**
   * A synchronous schema from Zod, Valibot or another Standard Schema library. Every message that is read or written is
   * checked against it, and a message that does not fit is a bad record. A source emits the schema's output, and takes
   * its record type from the schema. By default nothing is checked.
   */
  readonly schema?: StandardSchema<T>;
}

/**
 * The JSON format, with one JSON value in each message. Without the option `schema`, the type argument is not checked
 * against the data.
 *
 * It works like `JSON.parse` and `JSON.stringify`, except that it reports an error where they would change data
 * silently: for invalid UTF-8, an integer that would be rounded, a number that overflows, `NaN` or a `Map`. A bigint is
 * written as an integer, and a Date as ISO text.
 *
 * @example
 * ```ts
 * type Order = { customer: string; total: number };
 *
 * env
 *   .fromSource(kafkaSource({ topic: 'orders', format: json<Order>() }))
 *   .map((order) => ({ ...order, large: order.total >= 1000 }))
 *   .sinkTo(kafkaSink({ topic: 'rated-orders', format: json() }));
 * ```
 */
export function json<T = unknown>(options: JsonOptions<T> = {}): Format<T> {
  checkOptions(options, 'json', ['bigint', 'schema']);
  const { bigint = false, schema } = options;
  if (typeof bigint !== 'boolean') throw invalidArgument('bigint of json', bigint, 'a boolean');
  const plain: Format<T> = {
    name: 'JSON',
    recognize: recognizeFraming,
    decoder: (warn) => copying(jsonDecoder(bigint, warn) as Decoder<T>),
    encoder: (use) => jsonEncoder(bigint, use === 'brief'),
  };
  return schema === undefined ? plain : validated(plain, validatorOf(schema));
}

function validated<T>(plain: Format<T>, validate: (value: unknown) => T): Format<T> {
  return {
    name: 'valid JSON',
    recognize: recognizeFraming,
    decoder(warn) {
      const decode = plain.decoder(warn);
      return copying((bytes, start, end) => validate(decode(bytes, start, end)));
    },
    encoder() {
      const [encode, decode] = [plain.encoder('brief'), plain.decoder()];
      // A schema checks the input of a reader, in which a Date has become text, for example. So decode the message
      // again and validate the result, not the record.
      return (value) => {
        const bytes = Buffer.from(encode(value));
        validate(decode(bytes, 0, bytes.length));
        return bytes;
      };
    },
  };
}
