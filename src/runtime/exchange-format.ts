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
