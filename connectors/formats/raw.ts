import { show } from '../../src/base/show.js';
import { copying, type Format } from './format.js';
import { readUtf8 } from './utf8.js';

/** UTF-8 text, as Kafka's StringSerializer writes it. What UTF-8 cannot hold is an error, either way. */
export function text(): Format<string> {
  return {
    name: 'text',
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

/** The bytes as they are. Each record gets a Buffer of its own. */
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
