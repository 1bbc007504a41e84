import type { Header, RecordCursor } from '../../src/contracts/log.js';
import { NO_TIMESTAMP } from '../../src/time/timestamps.js';

/** Kafka has no timestamps before 1970 or at the end of time. In a keyed topic such a record has none, and this header. */
const HEADER = 'keyshed.timestamp';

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

export function timestampOf(record: RecordCursor): number {
  return record.timestamp >= 0 ? record.timestamp : timestampFromHeaders(record);
}
