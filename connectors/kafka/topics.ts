import { invalidArgument } from '../../src/base/arguments.js';
import { type Duration, toMillis } from '../../src/base/duration.js';
import { KeyshedError, messageOf } from '../../src/base/errors.js';
import type { Logger } from '../../src/base/logger.js';
import { synchronous } from '../../src/base/synchronous.js';
import type { Appender, LogWriter, TopicInfo } from '../../src/runtime/log.js';
import type { Format } from '../formats/format.js';

/** Checks the two options that every Kafka connector has. */
export function checkTopicAndFormat(what: string, { topic, format }: { topic: string; format: object }): void {
  if (typeof topic !== 'string' || !/^(?!\.\.?$)[\w.-]{1,249}$/.test(topic)) {
    throw invalidArgument(`The topic of ${what}`, topic, 'up to 249 letters, digits, dots, dashes and underscores');
  }
  if (typeof (format as Partial<Format<unknown>> | undefined)?.decoder !== 'function') {
    throw invalidArgument(`The format of ${what}`, format, 'a format, such as json()');
  }
}

/**
 * The settings for a topic that a sink creates. Its records are stamped with event time, which Kafka's defaults do not
 * expect: they would delete last year's data within minutes, and refuse the result of a window that ends tomorrow.
 */
export function eventTimeConfig(retention: Duration | undefined, what: string): Record<string, string> {
  return {
    'retention.ms': String(retention === undefined ? -1 : toMillis(retention, `The retention of ${what}`, 1)),
    'message.timestamp.type': 'CreateTime',
    'message.timestamp.after.max.ms': String(2n ** 63n - 1n),
  };
}

/** Gives a function that warns of the first timestamp which is already beyond the topic's retention. */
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

export function appendersOf(writer: LogWriter, topic: string, partitions: number): Promise<Appender[]> {
  return Promise.all(Array.from({ length: partitions }, (_, partition) => writer.appender({ topic, partition })));
}

export function encoderOf<T>(format: Format<T>): (value: T) => string | Uint8Array {
  const encode = format.encoder();
  return (value) => {
    try {
      return synchronous(encode(value), 'Its encoder');
    } catch (error) {
      throw new KeyshedError(
        'UNSUPPORTED_VALUE',
        `The record cannot be written as ${format.name}: ${messageOf(error)}`,
      );
    }
  };
}
