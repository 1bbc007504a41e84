// Option checks, topic settings and helpers that the Kafka sources and sinks share.

import { checkTopicName, invalidArgument } from '../../src/base/arguments.js';
import { type Duration, toMillis } from '../../src/base/duration.js';
import { KeyshedError, messageOf } from '../../src/base/errors.js';
import type { Logger } from '../../src/base/logger.js';
import { isMistake, Mistake, wrongShape } from '../../src/base/mistakes.js';
import { show } from '../../src/base/show.js';
import { synchronous } from '../../src/base/synchronous.js';
import type { Appender, Compression, LogWriter, TopicInfo } from '../../src/contracts/log.js';
import type { Format } from '../formats/format.js';

/** How often a task checks whether partitions were added to its topics, in milliseconds. */
export const PARTITION_CHECK_INTERVAL = 1000;

/** Checks the options `topic` and `format`. `what` names the function that was given them, for errors. */
export function checkTopicAndFormat(what: string, { topic, format }: { topic: string; format: object }): void {
  checkTopicName(topic, `The topic of ${what}`);
  checkIsFormat(format, `The format of ${what}`);
}

export function checkIsFormat(format: unknown, what: string): void {
  if (typeof (format as Partial<Format<unknown>> | undefined)?.decoder !== 'function') {
    throw invalidArgument(what, format, 'a format, such as json()');
  }
}

/** Throws unless the option is undefined or one of `choices`. */
export function checkChoice(value: unknown, what: string, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw invalidArgument(what, value, `${choices.slice(0, -1).map(show).join(', ')} or ${show(choices.at(-1))}`);
}

/** Whether the name is that of a job's private topic, or of a progress topic. */
export function isReserved(topic: string): boolean {
  return topic.startsWith('keyshed.') || topic.endsWith('.progress');
}

/**
 * Kafka's settings for a topic that a sink creates. Its messages carry event time as their timestamps, which Kafka's
 * defaults do not expect: they would delete last year's data within minutes, and refuse the result of a window that
 * ends tomorrow.
 */
export function eventTimeConfig(retention: Duration | undefined, what: string): Record<string, string> {
  return {
    'retention.ms': String(retention === undefined ? -1 : toMillis(retention, `The retention of ${what}`, 1)),
    'message.timestamp.type': 'CreateTime',
    'message.timestamp.after.max.ms': String(2n ** 63n - 1n),
  };
}

/** Returns a function to call with each written timestamp. It warns once if one is older than the topic's retention. */
export function retentionWatch(topic: string, { config }: TopicInfo, logger: Logger): (timestamp: number) => void {
  const retention = Number(config['retention.ms'] ?? -1);
  const expires = config['message.timestamp.type'] !== 'LogAppendTime' && config['cleanup.policy'] !== 'compact';
  let oldest = expires && retention >= 0 ? Date.now() - retention : -Infinity;
  return (timestamp) => {
    if (timestamp >= oldest) return;
    oldest = -Infinity;
    logger.warn(
      `Topic ${topic} keeps records for ${retention} ms by their timestamps, and gets one stamped ` +
        `${new Date(timestamp).toISOString()}. Kafka may delete it within minutes. Raise the topic's retention.ms.`,
    );
  };
}

export function appendersOf(
  writer: LogWriter,
  topic: string,
  partitions: number,
  compression?: Compression,
): Promise<Appender[]> {
  return Promise.all(
    Array.from({ length: partitions }, (_, partition) => writer.appender({ topic, partition }, { compression })),
  );
}

/** Returns an encoder that reports failures as UNSUPPORTED_VALUE. Each result is valid only until the next call. */
export function encoderOf<T>(format: Format<T>, subject = 'record'): (value: T) => string | Uint8Array {
  const encode = format.encoder('brief');
  let hasEncoded = false;
  return (value) => {
    try {
      const encoded = encode(value);
      if (typeof encoded !== 'string' && !(encoded instanceof Uint8Array) && encoded !== null) {
        const shown = show(synchronous(encoded, 'Its encoder'));
        throw wrongShape(`Its encoder returned ${shown}. It must return a string or bytes.`, hasEncoded);
      }
      hasEncoded = true;
      return encoded;
    } catch (error) {
      const message = `The ${subject} cannot be written as ${format.name}: ${messageOf(error)}`;
      throw isMistake(error)
        ? new Mistake(message, 'UNSUPPORTED_VALUE')
        : new KeyshedError('UNSUPPORTED_VALUE', message);
    }
  };
}
