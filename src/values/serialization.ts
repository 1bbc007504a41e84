import { createRequire } from 'node:module';
import v8 from 'node:v8';
import type { Unpackr } from 'msgpackr';
import { KeyshedError, messageOf } from '../base/errors.js';
import { readCompact } from './compact/reader.js';
import { CompactWriter } from './compact/writer.js';

// The first byte of a serialized value names its encoding. All three can be read, but only COMPACT is written, because
// it preserves values exactly without copying or checking them first.
const MESSAGE_PACK = 1;
const V8 = 2;
export const COMPACT = 3;

const writer = new CompactWriter();
let unpackr: Unpackr | undefined;

/** Serializes a value for state, the journal or an exchange, into a new buffer. */
export function serialize(value: unknown): Buffer {
  return Buffer.from(serializeBriefly(value));
}

/**
 * Like `serialize`, but the result is a view of a shared buffer, and is valid only until the next value is serialized.
 * This avoids much garbage under load.
 */
export function serializeBriefly(value: unknown): Uint8Array {
  writer.reset(COMPACT);
  writer.add(value);
  return writer.written();
}

/** Throws if `serialize` would refuse this value. */
export function checkStorable(value: unknown): void {
  serializeBriefly(value);
}

/** The reverse of `serialize`. `what` names the stored data in the error if the bytes cannot be decoded. */
export function deserialize(bytes: Buffer, what: string): unknown {
  checkFormat(bytes[0], COMPACT, what);
  try {
    if (bytes[0] === MESSAGE_PACK) return unpack(bytes.subarray(1));
    // V8 returns Buffers and typed arrays as views of its input. Copy the input, so that users may modify those.
    if (bytes[0] === V8) return v8.deserialize(Buffer.from(bytes.subarray(1)));
    return readCompact(bytes, 1, bytes.length);
  } catch (cause) {
    throw new KeyshedError('CORRUPT_DATA', `${what} cannot be decoded: ${messageOf(cause)}`, { cause });
  }
}

/** Decodes MessagePack. Only old data needs the library, so it is loaded on first use. */
function unpack(bytes: Buffer): unknown {
  if (!unpackr) {
    const msgpackr = createRequire(import.meta.url)('msgpackr') as typeof import('msgpackr');
    unpackr = new msgpackr.Unpackr({ useRecords: true, moreTypes: true, mapsAsObjects: false, copyBuffers: true });
  }
  return unpackr.unpack(bytes);
}

/** Refuses stored data whose format version is not one from 1 to `newest`. */
export function checkFormat(version: unknown, newest: number, what: string): void {
  if (typeof version === 'number' && version >= 1 && version <= newest) return;
  throw new KeyshedError(
    'UNKNOWN_FORMAT',
    `${what} has format version ${String(version)}, and this Keyshed reads up to ${newest}. ` +
      'A newer Keyshed or another program wrote it; run the release that wrote it, or a later one.',
  );
}

/** Parses one of Keyshed's own JSON records. It always returns an object, so the caller can safely check its fields. */
export function parseStoredJson(bytes: Buffer, what: string): object {
  try {
    return Object(JSON.parse(bytes.toString())) as object;
  } catch (cause) {
    throw new KeyshedError('CORRUPT_DATA', `${what} is not JSON, so Keyshed did not write it: ${messageOf(cause)}`, {
      cause,
    });
  }
}
