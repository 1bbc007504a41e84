// Confluent's framing of a message: a zero byte, the schema's id as a big-endian 32-bit integer, and then the value.
import { bytes } from '../raw.js';
import type { Type } from './avsc.js';
import { type Decode, decoderOf, encoderOf, resolve } from './codec.js';

export const HEADER_BYTES = 5;

export function schemaIdOf(message: Buffer, start: number, end: number): number {
  if (end - start >= HEADER_BYTES && message[start] === 0 && message[start + 1]! < 0x80) {
    return (message[start + 1]! << 24) | (message[start + 2]! << 16) | (message[start + 3]! << 8) | message[start + 4]!;
  }
  const other = start < end && message[start] === 0x7b ? 'it looks like JSON' : 'plainAvro reads Avro without them';
  throw new Error(`it does not start with a zero byte and a schema's id; ${other}`);
}

/**
 * Returns a decoder for the bytes after the header. If the whole schema is `bytes`, Confluent's serializers leave out
 * the length that Avro puts before the value, so this decoder adds the length back first.
 */
export function bodyDecoder(writer: Type, reader: Type | undefined): Decode {
  const decode = decoderOf(reader ? resolve(reader, writer) : writer);
  if (writer.branchName !== 'bytes') return decode;
  const [copy, withLength] = [bytes().decoder(), encoderOf(writer.underlyingType ?? writer)];
  return (message, start, end) => {
    const body = Buffer.from(withLength(copy(message, start, end)));
    return decode(body, 0, body.length);
  };
}

/**
 * Returns an encoder that writes the header and the value. For a `bytes` schema it omits the length, as Confluent does.
 */
export function framedEncoder(type: Type, id: number): (value: unknown) => Uint8Array {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeInt32BE(id, 1);
  if (type.branchName !== 'bytes') return encoderOf(type, header);
  const encode = encoderOf(type);
  return (value) => {
    const body = encode(value);
    return Buffer.concat([header, body.subarray(body.findIndex((byte) => byte < 0x80) + 1)]);
  };
}
