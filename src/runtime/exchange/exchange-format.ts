import { KeyshedError } from '../../base/errors.js';
import type { RecordCursor } from '../../contracts/log.js';
import { checkFormat, deserialize } from '../../values/serialization.js';
import type { Values } from '../../values/values.js';

/*
 * An exchange message is one serialized array: [format, sender, tag, payload, tag, payload…].
 *
 * If a tag is a number, its payload is a record and the tag is that record's timestamp. The other tags are the letters
 * below. Watermarks travel between the records, so a receiver sees both in the order in which the sender emitted them.
 *
 * Version 2 adds the tag CAUGHT_UP. Only a message with that tag says that it is version 2, so that a job without idle
 * inputs can have workers of an earlier release beside newer ones while it is being deployed.
 */
export const EXCHANGE_FORMAT = 2;
export const FORMAT_WITHOUT_CAUGHT_UP = 1;
/** The index of the first tag in a message. */
export const FIRST_ELEMENT = 2;

export const WATERMARK = 'w';
export const IDLE = 'i';
/** Its payload is the sender's catch-up time. See idle-guard.ts. */
export const CAUGHT_UP = 'c';
export const PROBE = 'p';
export const END = 'e';

/** The size limit of a message, and so of a record that crosses an exchange. Hosted Kafka services allow no more. */
export const MAX_EXCHANGE_MESSAGE_BYTES = 8 * 1024 * 1024;

/** Decodes and checks the message at the cursor, and returns its array. */
export function readMessage(
  { bytes, valueStart, valueEnd }: RecordCursor,
  values: Values,
  isSender: (sender: number) => boolean,
  where: string,
): unknown[] {
  const what = `The message at ${where}`;
  return checkMessage(values.unpack(deserialize(bytes.subarray(valueStart, valueEnd), what)), isSender, what);
}

/**
 * Throws unless the message has the form described above and comes from a known sender. The whole message is checked
 * first, so that no part of a damaged message is processed.
 */
export function checkMessage(message: unknown, isSender: (sender: number) => boolean, what: string): unknown[] {
  if (Array.isArray(message) && typeof message[0] === 'number') {
    checkFormat(message[0], EXCHANGE_FORMAT, what);
    let at = FIRST_ELEMENT;
    while (at < message.length && isElement(message[at], message[at + 1])) at += 2;
    if (at === message.length && isSender(message[1] as number)) return message;
  }
  throw new KeyshedError('CORRUPT_DATA', `${what} is not one of this exchange. Only Keyshed may write to this topic.`);
}

function isElement(tag: unknown, payload: unknown): boolean {
  if (typeof tag === 'number') return !Number.isNaN(tag);
  if (tag === WATERMARK || tag === PROBE || tag === CAUGHT_UP)
    return typeof payload === 'number' && !Number.isNaN(payload);
  return tag === IDLE ? typeof payload === 'boolean' : tag === END;
}
