import { KeyshedError, messageOf } from '../../../src/base/errors.js';
import {
  BAD_RECORD_OPTIONS,
  type BadRecord,
  type BadRecordOptions,
  checkBadRecordOptions,
  isRecordFault,
} from '../../../src/contracts/bad-records.js';
import { type Compression, COMPRESSIONS, type Header, type Payload } from '../../../src/contracts/log.js';
import { toJsonLoosely } from '../../../src/values/loose-json.js';
import { checkChoice } from '../topics.js';

/** What every sink that writes to topics takes. A record is bad if it is too large, or the format cannot hold it. */
export interface WriteOptions extends BadRecordOptions {
  /** `'none'` unless set. */
  readonly compression?: Compression;
}

export const WRITE_OPTIONS = ['compression', ...BAD_RECORD_OPTIONS] as const;

export function checkWriteOptions(options: WriteOptions & { readonly topic: unknown }, what: string): void {
  checkChoice(options.compression, `The compression of ${what}`, COMPRESSIONS);
  checkBadRecordOptions(options, what);
  if (options.deadLetterTopic === undefined || options.deadLetterTopic !== options.topic) return;
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    `${what} would mix dead letters with the results in topic ${options.deadLetterTopic}. Give it another deadLetterTopic.`,
  );
}

/** As much of a message as was made before it failed. */
interface Unsent {
  readonly topic?: string;
  readonly key?: Payload;
  readonly value?: Payload;
  readonly headers?: readonly Header[];
}

/**
 * For `openBadRecords`. Where no value was encoded, the dead letter holds the record as JSON. It throws a cause that is
 * no record's fault.
 */
export function unwritable(cause: unknown, record: unknown, { topic, key, value, headers }: Unsent): BadRecord {
  if (!isRecordFault(cause)) throw cause;
  return {
    error: cause instanceof KeyshedError ? cause : new KeyshedError('FUNCTION_FAILED', messageOf(cause), { cause }),
    key,
    value: value === undefined ? toJsonLoosely(record) : value,
    headers,
    place: topic === undefined ? {} : { topic },
  };
}
