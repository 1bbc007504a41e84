import { KeyshedError } from '../../../src/base/errors.js';
import {
  BAD_RECORD_OPTIONS,
  type BadRecordOptions,
  checkBadRecordOptions,
} from '../../../src/contracts/bad-records.js';
import type { Header } from '../../../src/contracts/log.js';
import type { Format } from '../../formats/format.js';
import { checkChoice, checkIsFormat } from '../topics.js';

/** A Kafka message with its metadata. A source with `messages: true` gives these as its records. */
export interface KafkaMessage<V, K = string> {
  /** The topic that the message was read from. */
  readonly topic: string;
  /** The number of the message's partition, counted from 0. */
  readonly partition: number;
  /** The message's position in its partition. */
  readonly offset: number;
  /** The message's timestamp in milliseconds since 1970, or undefined if it has none. */
  readonly timestamp: number | undefined;
  /** The key, decoded by `keyFormat` or else as UTF-8 text. It is null if the message has no key. */
  readonly key: K | null;
  /** The value, decoded by the source's `format`. */
  readonly value: V;
  /** The headers in their stored order. A name may occur more than once. Each value is a Buffer or null. */
  readonly headers: readonly Header[];
}

/** The options that all Kafka sources share. For a source, a bad record is a message that cannot be decoded. */
export interface ReadOptions extends BadRecordOptions {
  /** If true, each record is a `KafkaMessage`. By default a record is only the decoded value of a message. */
  readonly messages?: boolean;
  /** How to decode the key of each message. It needs `messages: true`. By default keys are read as UTF-8 text. */
  readonly keyFormat?: object;
  /**
   * What to do with a message that has no value (a tombstone): `'null'` reads its value as null, and `'skip'` leaves it
   * out. By default it is a bad record, which stops the job unless `onBadRecord` or `deadLetterTopic` says otherwise.
   */
  readonly tombstones?: 'null' | 'skip';
  /**
   * What to do if Kafka has deleted messages that the job has not read yet, for example because the topic's retention
   * ran out. The default, `'stop'`, fails the job. `'skip'` logs a warning and continues at the oldest message left.
   */
  readonly onLostInput?: 'stop' | 'skip';
}

export const READ_OPTIONS = ['messages', 'keyFormat', 'tombstones', 'onLostInput', ...BAD_RECORD_OPTIONS] as const;

/** The settings that a reader needs, apart from which partitions to read. */
export interface ReadSettings extends ReadOptions {
  /** The name of the function that the user gave these options to, for errors. The default is `kafkaSource`. */
  readonly what?: string;
  readonly format: Pick<Format<unknown>, 'name' | 'decoder'>;
  readonly bounded: boolean;
}

/** `topics` are the topics that the source names. None of them may be its dead-letter topic. */
export function checkReadOptions(options: ReadOptions, what: string, topics: readonly string[]): void {
  const { messages, keyFormat, deadLetterTopic } = options;
  checkChoice(messages, `The option messages of ${what}`, [true, false]);
  checkChoice(options.tombstones, `The option tombstones of ${what}`, ['null', 'skip']);
  checkChoice(options.onLostInput, `The onLostInput of ${what}`, ['stop', 'skip']);
  checkBadRecordOptions(options, what);
  if (keyFormat !== undefined) checkIsFormat(keyFormat, `The keyFormat of ${what}`);
  if (keyFormat !== undefined && !messages) {
    throw new KeyshedError('INVALID_ARGUMENT', `${what} has a keyFormat, but gives only values. Add messages: true.`);
  }
  if (deadLetterTopic !== undefined && topics.includes(deadLetterTopic)) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `${what} would read its own dead letters from topic ${deadLetterTopic}. Give it another deadLetterTopic.`,
    );
  }
}
