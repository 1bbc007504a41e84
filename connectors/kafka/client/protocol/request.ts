import { KeyshedError } from '../../../../src/base/errors.js';
import { groupBy } from '../../../../src/base/group-by.js';
import type { TopicPartition } from '../../../../src/contracts/log.js';

/** Every call that this client makes, each in one version, which all brokers from Kafka 2.5 on accept. */
export const APIS = {
  Produce: { key: 0, version: 7 },
  // From version 11 on a follower serves it too, late, and a reader would never learn that the leader has moved.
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

/** Error codes are part of the reply, never thrown: one partition's error must not hide the others' answers. */
export interface Request<Reply> {
  readonly api: ApiName;
  /** What follows the client id, in pieces that go to the socket uncopied. */
  encode(): Buffer[] | Promise<Buffer[]>;
  /** From after the correlation id. */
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

/** Topic names cannot hold a slash, so this is unique. */
export function keyOf({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`;
}

export function byTopic<Item extends TopicPartition>(items: Iterable<Item>): [string, Item[]][] {
  return groupBy(items, (item) => item.topic);
}
