import { KeyshedError } from '../../../../src/base/errors.js';
import { groupBy } from '../../../../src/base/group-by.js';
import type { TopicPartition } from '../../../../src/contracts/log.js';

/**
 * The requests that this client sends, apart from the login. Each has one version, which Kafka 2.5 and later accept.
 */
export const APIS = {
  Produce: { key: 0, version: 7 },
  // From version 11 on, a follower also serves fetches, with a delay. A reader would never learn that the leader moved.
  Fetch: { key: 1, version: 10 },
  ListOffsets: { key: 2, version: 3 },
  Metadata: { key: 3, version: 7 },
  OffsetCommit: { key: 8, version: 5 },
  OffsetFetch: { key: 9, version: 5 },
  FindCoordinator: { key: 10, version: 2 },
  JoinGroup: { key: 11, version: 4 },
  Heartbeat: { key: 12, version: 2 },
  LeaveGroup: { key: 13, version: 2 },
  SyncGroup: { key: 14, version: 2 },
  ApiVersions: { key: 18, version: 0 },
  CreateTopics: { key: 19, version: 4 },
  DeleteTopics: { key: 20, version: 1 },
  DeleteRecords: { key: 21, version: 1 },
  InitProducerId: { key: 22, version: 3 },
  AddPartitionsToTxn: { key: 24, version: 1 },
  EndTxn: { key: 26, version: 1 },
  DescribeConfigs: { key: 32, version: 2 },
  DeleteGroups: { key: 42, version: 1 },
} as const;

export type ApiName = keyof typeof APIS;

/**
 * A request with the decoder for its reply. Error codes are returned in the reply and never thrown, so that one
 * partition's error does not hide the answers for the others.
 */
export interface Request<Reply> {
  readonly api: ApiName;
  /**
   * Returns the request's body, which follows the client id. The pieces are written to the socket without being copied.
   */
  encode(): Buffer[] | Promise<Buffer[]>;
  /** Decodes the reply's body, which follows the correlation id. */
  decode(payload: Buffer): Reply | Promise<Reply>;
}

export interface PartitionReply extends TopicPartition {
  readonly code: number;
}

export interface VersionRange {
  readonly apiKey: number;
  readonly minVersion: number;
  readonly maxVersion: number;
}

/** Throws unless the broker supports every request in APIS in the version that this client sends. */
export function checkVersions(address: string, offered: readonly VersionRange[]): void {
  for (const [name, { key, version }] of Object.entries(APIS)) {
    const range = offered.find(({ apiKey }) => apiKey === key);
    if (range !== undefined && range.minVersion <= version && version <= range.maxVersion) continue;
    const offer = range === undefined ? 'does not have it' : `has versions ${range.minVersion} to ${range.maxVersion}`;
    const remedy =
      range !== undefined && range.minVersion > version
        ? 'Upgrade Keyshed.'
        : 'Use the client port of a broker of Kafka 2.5 or later.';
    throw new KeyshedError(
      'KAFKA_REFUSED',
      `Keyshed needs version ${version} of Kafka's ${name} call, but the server at ${address} ${offer}. ${remedy}`,
    );
  }
}

/** A string that identifies a partition in a Map. It is unique because topic names cannot contain a slash. */
export function keyOf({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`;
}

export function byTopic<Item extends TopicPartition>(items: Iterable<Item>): [string, Item[]][] {
  return groupBy(items, (item) => item.topic);
}
