import { show } from '../../src/base/show.js';
import { copying, type Format } from './format.js';
import { recognizeFraming } from './registry/recognize-framing.js';
import { readUtf8 } from './utf8.js';

/**
 * The format for UTF-8 text, as Kafka's StringSerializer writes it. Reading invalid UTF-8 is an error, and so is
 * writing a string that has half of a surrogate pair.
 *
 * @example
 * ```ts
 * env
 *   .fromSource(kafkaSource({ topic: 'logs', format: text() }))
 *   .filter((line) => line.includes('ERROR'))
 *   .sinkTo(kafkaSink({ topic: 'errors', format: text() }));
 * ```
 */
export function text(): Format<string> {
  return {
    name: 'text',
    recognize: recognizeFraming,
    decoder: () =>
      copying((source, start, end) => {
        const value = readUtf8(source, start, end);
        if (value === undefined) throw new Error('it is not valid UTF-8; to decode it yourself, read it with bytes()');
        return value;
      }),
    encoder: () => (value) => {
      if (typeof value !== 'string') throw new Error(`the value is ${show(value)}, not a string`);
      if (!value.isWellFormed()) throw new Error(`the value ${show(value)} has half of a surrogate pair`);
      return value;
    },
  };
}

/**
 * The format that leaves a message's bytes unchanged. Each record is a Buffer of its own, which you may keep or modify.
 *
 * @example
 * ```ts
 * env
 *   .fromSource(kafkaSource({ topic: 'images', format: bytes() }))
 *   .map((image) => image.length)
 *   .print();
 * ```
 */
export function bytes(): Format<Buffer> {
  return {
    name: 'bytes',
    decoder: () => copying((source, start, end) => Buffer.from(source.subarray(start, end))),
    encoder: () => (value) => {
      if (value instanceof Uint8Array) return value;
      throw new Error(`the value is ${show(value)}, not a Buffer`);
    },
  };
}
