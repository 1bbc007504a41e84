import { KeyshedError } from '../../../../src/base/errors.js';
import { codeName } from './kafkajs.js';

/** Kafka's error codes that this client handles by name. */
export const CODE = {
  none: 0,
  offsetOutOfRange: 1,
  corruptMessage: 2,
  unknownTopicOrPartition: 3,
  messageTooLarge: 10,
  invalidTopic: 17,
  recordListTooLarge: 18,
  illegalGeneration: 22,
  unknownMemberId: 25,
  rebalanceInProgress: 27,
  topicAuthorizationFailed: 29,
  invalidTimestamp: 32,
  topicAlreadyExists: 36,
  invalidConfig: 40,
  outOfOrderSequence: 45,
  duplicateSequence: 46,
  concurrentTransactions: 51,
  operationNotAttempted: 55,
  unknownProducerId: 59,
  nonEmptyGroup: 68,
  groupIdNotFound: 69,
  memberIdRequired: 79,
} as const;

/**
 * The codes after which a request is retried: a leader or a coordinator is moving, loading, busy or short of replicas,
 * or the request was damaged on its way. -1 is an unexpected exception in the broker, and need not be the request's
 * fault.
 */
const RETRIABLE = new Set([-1, 2, 3, 5, 6, 7, 8, 9, 13, 14, 15, 16, 19, 20, 41, 51, 56, 72, 74, 75, 78, 89, 100]);

/** The codes that mean that the producer's epoch or transaction is over. They vary by broker version and request. */
const FENCING = new Set([47, 48, 49, 90, 120]);

const PERMISSIONS = 'docs/security.md lists the ACLs that a job needs.';

/** The advice that is added to an error message, by Kafka's error code. */
const REMEDIES: Readonly<Record<number, string>> = {
  23: 'Other consumers are using this group: give the job a group of its own.',
  25: 'Other consumers are using this group: give the job a group of its own.',
  26: "Choose a session timeout between the brokers' group.min.session.timeout.ms and group.max.session.timeout.ms.",
  29: `Allow this client's user to do that on the topic. ${PERMISSIONS}`,
  30: `Allow this client's user to do that on the group. ${PERMISSIONS}`,
  31: `Allow this client's user to do that on the cluster. ${PERMISSIONS}`,
  38: "Start more brokers, or lower the brokers' default.replication.factor.",
  44: "Check the topic's cleanup.policy, and the cluster's own policies.",
  50: "Raise the brokers' transaction.max.timeout.ms to a minute or more.",
  53: `Allow this client's user to write with that transactional id. ${PERMISSIONS}`,
  81: "Run fewer workers, or raise the brokers' group.max.size.",
  87: 'If the topic is compacted, every record needs a key.',
};

/** A failure that a retry may overcome. The client handles it, and never throws it to users of the Log. */
export class RetriableFault extends Error {}

/** A request got no answer. It may or may not have reached the broker, and it may still arrive there later. */
export class Unanswered extends RetriableFault {}

export function isRetriable(code: number): boolean {
  return RETRIABLE.has(code);
}

export function isFencing(code: number): boolean {
  return FENCING.has(code);
}

/** Whether the member's generation or id is no longer valid, or a rebalance has begun, so that it has to join again. */
export function isOutdated(code: number): boolean {
  return code === CODE.rebalanceInProgress || code === CODE.illegalGeneration || isExpelled(code);
}

export function isExpelled(code: number): boolean {
  return code === CODE.unknownMemberId || code === CODE.groupIdNotFound;
}

export function describeCode(code: number): string {
  const name = codeName(code);
  return name === undefined ? `error ${code}` : `${name} (${code})`;
}

/** The error to throw for a code that the caller does not handle itself. `action` follows "Cannot" in its message. */
export function faultOf(code: number, action: string, detail?: string | null): Error {
  const answer = `Kafka answered ${describeCode(code)}${detail ? `: ${detail.replace(/\.$/, '')}` : ''}`;
  if (isRetriable(code)) return new RetriableFault(answer);
  const remedy = REMEDIES[code] ?? (detail ? '' : "The broker's log may say more.");
  return new KeyshedError('KAFKA_REFUSED', `Cannot ${action}: ${answer}. ${remedy}`.trimEnd());
}
