// The errors that both the Kafka Log and the in-memory Log throw, so that both use the same words.
import { isTopicName } from '../../../src/base/arguments.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { GroupOptions, TopicPartition, TopicSpec } from '../../../src/contracts/log.js';

export function nameOf({ topic, partition }: TopicPartition): string {
  return `topic "${topic}", partition ${partition}`;
}

export function topicMissing(topic: string): KeyshedError {
  return new KeyshedError(
    'TOPIC_MISSING',
    `Topic "${topic}" does not exist, or was deleted while in use. Check the name, or create the topic.`,
  );
}

export function partitionMissing({ topic, partition }: TopicPartition, partitions: number): KeyshedError {
  return new KeyshedError(
    'TOPIC_MISSING',
    `Topic "${topic}" has no partition ${partition}: it has ${partitions}, numbered from 0. ` +
      'If the topic was made again, give it as many partitions as before.',
  );
}

export function inputLost(from: TopicPartition, offset: number, earliest: number, end: number): KeyshedError {
  const cause =
    offset < earliest
      ? `it now starts at offset ${earliest}, so ${earliest - offset} offsets were removed unread. ` +
        "Raise the topic's retention, and start again from an offset that it still holds."
      : `it ends at offset ${end}. The topic was made again, or it lost records in an unclean leader election. ` +
        'Start again from an offset that it holds, and keep unclean.leader.election.enable off.';
  return new KeyshedError('INPUT_LOST', `Cannot read ${nameOf(from)} from offset ${offset}: ${cause}`);
}

export function corruptBatch(from: TopicPartition, offset: number, reason: string): KeyshedError {
  return new KeyshedError(
    'CORRUPT_DATA',
    `The batch at offset ${offset} of ${nameOf(from)} is damaged: ${reason}. If a restart stops at the same offset, ` +
      "the stored copy is damaged: check the leader's disk and the program that wrote it.",
  );
}

export function recordTooLarge(to: TopicPartition, what: string): KeyshedError {
  return new KeyshedError(
    'RECORD_TOO_LARGE',
    `Cannot write to ${nameOf(to)}: ${what}. Make the records smaller, or raise the topic's max.message.bytes.`,
  );
}

export function timestampRefused(to: TopicPartition, latest: number): KeyshedError {
  return new KeyshedError(
    'INVALID_TIMESTAMP',
    `Cannot write to ${nameOf(to)}: a timestamp is too far from the broker's clock (the latest in the batch is ` +
      `${latest}). Check that event times are in milliseconds, or raise the topic's message.timestamp.after.max.ms ` +
      '(one hour by default) or message.timestamp.before.max.ms.',
  );
}

export function fenced(transactionalId: string): KeyshedError {
  return new KeyshedError(
    'FENCED',
    `The writer "${transactionalId}" was fenced: another process took over its task, or its transaction timed out. ` +
      'If this repeats, check that no second job runs under the same name.',
  );
}

export function groupInUse(group: string): KeyshedError {
  return new KeyshedError(
    'KAFKA_REFUSED',
    `Cannot delete group "${group}": it still has members. Stop them first. ` +
      'One that was killed counts until its session timeout has passed.',
  );
}

/** Throws for a group name or a session timeout that no broker would accept. */
export function checkGroupOptions({ group, sessionTimeout }: GroupOptions): void {
  if (group === '' || Buffer.byteLength(group) >= 2 ** 15) {
    throw new KeyshedError('KAFKA_REFUSED', "A group's name must have from 1 to 32,767 bytes.");
  }
  if (!(Number.isInteger(sessionTimeout) && sessionTimeout >= 1 && sessionTimeout < 2 ** 31)) {
    throw new KeyshedError(
      'KAFKA_REFUSED',
      `Group "${group}" cannot have a session timeout of ${sessionTimeout}. Give a whole number of milliseconds, 1 or more.`,
    );
  }
}

export function closed(what: string): KeyshedError {
  return new KeyshedError('KAFKA_UNAVAILABLE', `The ${what} was closed.`);
}

/** Throws for a topic name or a partition count that no broker would accept. */
export function checkTopicSpec({ topic, partitions }: TopicSpec): void {
  if (!isTopicName(topic)) {
    throw new KeyshedError(
      'KAFKA_REFUSED',
      `"${topic}" cannot be the name of a topic. Use up to 249 ASCII letters, digits, dots, dashes and underscores.`,
    );
  }
  if (partitions !== undefined && !(Number.isInteger(partitions) && partitions >= 1 && partitions < 2 ** 31)) {
    throw new KeyshedError(
      'KAFKA_REFUSED',
      `Topic "${topic}" cannot have ${partitions} partitions. Give a whole number of 1 or more.`,
    );
  }
}
