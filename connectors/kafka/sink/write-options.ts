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

/**
 * The options that all Kafka sinks share. For a sink, a bad record is one that cannot be written: for example, it is
 * too large, or the format cannot encode it.
 */
export interface WriteOptions extends BadRecordOptions {
  /** The codec that compresses each batch of messages. The default is `'none'`. */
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

/** The parts of a message that had been built when writing it failed. */
interface PartialMessage {
  readonly topic?: string;
  readonly key?: Payload;
  readonly value?: Payload;
  readonly headers?: readonly Header[];
}

/**
 * Describes a record that could not be written, for the function that `openBadRecords` returns. If the record's value
 * was never encoded, its dead letter holds the record as JSON. Rethrows a `cause` that is not the record's fault.
 */
export function unwritable(cause: unknown, record: unknown, { topic, key, value, headers }: PartialMessage): BadRecord {
  if (!isRecordFault(cause)) throw cause;
  return {
    error: cause instanceof KeyshedError ? cause : new KeyshedError('FUNCTION_FAILED', messageOf(cause), { cause }),
    key,
    value: value === undefined ? toJsonLoosely(record) : value,
    headers,
    place: topic === undefined ? {} : { topic },
  };
}
