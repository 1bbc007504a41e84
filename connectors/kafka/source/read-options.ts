import { KeyshedError } from '../../../src/base/errors.js';
import {
  BAD_RECORD_OPTIONS,
  type BadRecordOptions,
  checkBadRecordOptions,
} from '../../../src/contracts/bad-records.js';
import type { Header } from '../../../src/contracts/log.js';
import type { Format } from '../../formats/format.js';
import { checkChoice, checkIsFormat } from '../topics.js';

/** All that Kafka holds for one record. */
export interface KafkaMessage<V, K = string> {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** Undefined if the message has none. */
  readonly timestamp: number | undefined;
  readonly key: K | null;
  readonly value: V;
  /** In their stored order, repeated names included. */
  readonly headers: readonly Header[];
}

/** How the messages of a topic become records. */
export interface ReadOptions extends BadRecordOptions {
  /** Makes each record a KafkaMessage, and not only its value. */
  readonly messages?: boolean;
  /** With `messages`. Keys are UTF-8 text unless set. */
  readonly keyFormat?: object;
  /** A message with no value is read as null, or left out. Unless set it is a bad record. */
  readonly tombstones?: 'null' | 'skip';
  /** `'skip'` goes on, with a warning, where input was removed before it was read. */
  readonly onLostInput?: 'stop' | 'skip';
}

export const READ_OPTIONS = ['messages', 'keyFormat', 'tombstones', 'onLostInput', ...BAD_RECORD_OPTIONS] as const;

/** What a reader needs beside its partitions. */
export interface Reading extends ReadOptions {
  /** The function that takes these options, for errors. `kafkaSource` unless set. */
  readonly what?: string;
  readonly format: Pick<Format<unknown>, 'name' | 'decoder'>;
  readonly bounded: boolean;
}

/** `topics` are those that the source names. */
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
