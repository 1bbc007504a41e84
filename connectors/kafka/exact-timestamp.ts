import type { Header, RecordCursor } from '../../src/contracts/log.js';
import { NO_TIMESTAMP } from '../../src/time/timestamps.js';

/**
 * A Kafka timestamp cannot be before 1970 or infinite. A keyed topic stores a record with such an event time without a
 * Kafka timestamp, and puts the event time into this header as decimal text.
 */
const HEADER = 'keyshed.timestamp';

/** The headers for a record whose event time Kafka cannot hold. A record with no event time needs none. */
export function timestampHeaders(timestamp: number): Header[] | undefined {
  return timestamp === NO_TIMESTAMP ? undefined : [{ key: HEADER, value: Buffer.from(String(timestamp)) }];
}

/** The event time of a record whose Kafka timestamp is negative. */
function timestampFromHeaders(record: RecordCursor): number {
  const text =
    record.headerCount === 0
      ? undefined
      : record
          .headers()
          .find(({ key }) => key === HEADER)
          ?.value?.toString();
  if (text !== undefined && /^(-\d{1,16}|Infinity)$/.test(text)) return Number(text);
  return record.timestamp === -1 ? NO_TIMESTAMP : record.timestamp;
}

/** The record's event time in milliseconds since 1970, or NO_TIMESTAMP if it has none. */
export function timestampOf(record: RecordCursor): number {
  return record.timestamp >= 0 ? record.timestamp : timestampFromHeaders(record);
}
