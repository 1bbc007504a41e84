import { KeyshedError } from '../../base/errors.js';
import type { RecordCursor } from '../../contracts/log.js';
import { checkFormat, deserialize } from '../../values/serialization.js';
import type { Values } from '../../values/values.js';

/*
 * An exchange message is one serialized array: [format, sender, tag, payload, tag, payload…]. A number as tag is the
 * timestamp of the record that is its payload. Time travels among the records, so each receiver sees the sender's order.
 */
export const EXCHANGE_FORMAT = 1;
export const FIRST_ELEMENT = 2;

export const WATERMARK = 'w';
export const IDLE = 'i';
export const PROBE = 'p';
export const END = 'e';

/** The largest record that crosses an exchange. Hosted Kafka services allow no larger messages. */
export const MAX_EXCHANGE_MESSAGE_BYTES = 8 * 1024 * 1024;

/** The elements of the message that the cursor is at. */
export function readMessage(
  { bytes, valueStart, valueEnd }: RecordCursor,
  values: Values,
  isSender: (sender: number) => boolean,
  where: string,
): unknown[] {
  const what = `The message at ${where}`;
  return checkMessage(values.unpack(deserialize(bytes.subarray(valueStart, valueEnd), what)), isSender, what);
}

/** Refuses all of a message before any of it is acted on, unless it has the form above and a known sender. */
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
  if (tag === WATERMARK || tag === PROBE) return typeof payload === 'number' && !Number.isNaN(payload);
  return tag === IDLE ? typeof payload === 'boolean' : tag === END;
}
