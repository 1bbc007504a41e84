// Checks the topic, key, headers and timestamp that the user's functions in kafkaSink's options return for a record.
import { checkTopicName, invalidArgument } from '../../../src/base/arguments.js';
import { synchronous } from '../../../src/base/synchronous.js';
import type { Header, Payload } from '../../../src/contracts/log.js';
import { isReserved } from '../topics.js';

/** The headers of a message to write. A list keeps its order and may repeat a name. Text is written as UTF-8. */
export type NewHeaders =
  | readonly {
      /** The header's name. */
      readonly key: string;
      /** The header's value: text, bytes or null. */
      readonly value: Payload;
    }[]
  | Readonly<Record<string, Payload>>;

/** The name may come from a record's content, so it must not be that of a private, progress or dead-letter topic. */
export function checkChosenTopic(topic: string, deadLetterTopic: string | undefined): string {
  const what = 'The topic for a message';
  checkTopicName(synchronous(topic, 'The topic function'), what);
  if (topic === deadLetterTopic) throw invalidArgument(what, topic, 'another than the deadLetterTopic');
  if (isReserved(topic))
    throw invalidArgument(what, topic, 'a name that neither starts with keyshed. nor ends in .progress');
  return topic;
}

/** Checks a key for a sink that has no `keyFormat`, which writes the key as it is. */
export function plainKey(key: unknown): Payload {
  if (isPayload(key)) return key;
  throw invalidArgument('The key for a message', key, 'a string, bytes or null, unless the sink has a keyFormat');
}

export function headersOf(given: NewHeaders): Header[] {
  const what = 'The result of the headers function';
  synchronous(given, 'The headers function');
  if (typeof given !== 'object' || given === null || (Symbol.iterator in given && !Array.isArray(given))) {
    throw invalidArgument(what, given, 'a list of { key, value }, or a plain object');
  }
  const list: unknown[] = Array.isArray(given) ? given : Object.entries(given).map(([key, value]) => ({ key, value }));
  return list.map((header) => {
    const { key, value } = (header ?? {}) as { key?: unknown; value?: unknown };
    if (typeof key === 'string' && isPayload(value)) return { key, value: value === null ? null : Buffer.from(value) };
    throw invalidArgument('A header', header, 'a key that is text, with a value that is text, bytes or null');
  });
}

export function checkMessageTime(timestamp: number): number {
  if (Number.isSafeInteger(synchronous(timestamp, 'The timestamp function')) && timestamp >= 0) return timestamp;
  throw invalidArgument('The timestamp for a message', timestamp, 'whole milliseconds since 1970');
}

function isPayload(value: unknown): value is Payload {
  return typeof value === 'string' || value === null || value instanceof Uint8Array;
}
