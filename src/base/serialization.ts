import v8 from 'node:v8';
import { Packr, RESERVE_START_SPACE, RESET_BUFFER_MODE } from 'msgpackr';
import { KeyshedError, messageOf } from './errors.js';
import { Survey } from './survey.js';

// The first byte names the encoding. V8's is exact for every supported value, but several times slower.
const MESSAGE_PACK = 1;
const V8 = 2;

const packr = new Packr({ useRecords: true, moreTypes: true, mapsAsObjects: false, copyBuffers: true });

/** The bytes of a value for state, the journal or an exchange. */
export function serialize(value: unknown): Buffer {
  return Buffer.from(serializeBriefly(value));
}

/**
 * The same, but valid only until the next call: it lies in one buffer that is used again, which saves tens of megabytes
 * of garbage under load. Pass a `survey` that has already seen all of the value.
 */
export function serializeBriefly(value: unknown, survey: Survey = new Survey().add(value)): Buffer {
  if (survey.unusual) return Buffer.concat([Buffer.of(V8), v8.serialize(value)]);
  const bytes = packr.pack(value, RESET_BUFFER_MODE | RESERVE_START_SPACE | 1);
  bytes[0] = MESSAGE_PACK;
  return bytes;
}

/** `what` names the stored thing in an error. */
export function deserialize(bytes: Buffer, what: string): unknown {
  checkFormat(bytes[0], V8, what);
  try {
    // V8 returns views of its input, which the caller's users must be free to change.
    return bytes[0] === V8 ? v8.deserialize(Buffer.from(bytes.subarray(1))) : packr.unpack(bytes.subarray(1));
  } catch (cause) {
    throw new KeyshedError('CORRUPT_DATA', `${what} cannot be decoded: ${messageOf(cause)}`, { cause });
  }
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

/** Reads one of Keyshed's own JSON records, each of which is an object. */
export function parseStoredJson(bytes: Buffer, what: string): object {
  try {
    return Object(JSON.parse(bytes.toString())) as object;
  } catch (cause) {
    throw new KeyshedError('CORRUPT_DATA', `${what} is not JSON, so Keyshed did not write it: ${messageOf(cause)}`, {
      cause,
    });
  }
}
