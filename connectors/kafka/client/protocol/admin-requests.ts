// The requests about brokers, topics and offsets.
import type { Position, TopicPartition, TopicSpec } from '../../../../src/contracts/log.js';
import type { Membership } from './group-requests.js';
import { libraryRequest } from './kafkajs.js';
import { byTopic, type PartitionReply, type Request } from './request.js';
import { WireReader, WireWriter } from './wire.js';

export interface Node {
  readonly nodeId: number;
  readonly host: string;
  readonly port: number;
}

export interface Metadata {
  readonly brokers: readonly Node[];
  readonly controllerId: number;
  readonly topics: readonly TopicMetadata[];
}

interface TopicMetadata {
  readonly code: number;
  readonly name: string;
  readonly partitions: readonly Leadership[];
}

export interface Leadership {
  readonly partition: number;
  /** The node id of the partition's leader, or -1 if it has none. */
  readonly leader: number;
  /** Rises with each change of leader. */
  readonly epoch: number;
}

export interface Outcome {
  readonly errorCode: number;
  readonly errorMessage?: string | null;
}

interface PerPartition<Fields = unknown> {
  readonly topic: string;
  readonly partitions: readonly ({ readonly partition: number; readonly errorCode: number } & Fields)[];
}

const TOPIC_RESOURCE = 2;
const NO_AUTO_CREATE = 0;
const ALL_TOPICS = -1;
const INTERNAL_TOPICS = ['__consumer_offsets', '__transaction_state', '__share_group_state'];

/** Asks for the brokers and the topics' leaders. It is encoded here because kafkajs's version has no leader epochs. */
export function metadata(topics: readonly string[]): Request<Metadata> {
  return {
    api: 'Metadata',
    encode() {
      const out = new WireWriter();
      return out
        .array(topics, (topic) => out.string(topic))
        .int8(NO_AUTO_CREATE)
        .finish();
    },
    decode: readMetadata,
  };
}

/** Asks for the names of all topics that the client may describe, except Kafka's internal topics. */
export function topicNames(): Request<string[]> {
  return {
    api: 'Metadata',
    encode: () => new WireWriter().int32(ALL_TOPICS).int8(NO_AUTO_CREATE).finish(),
    decode: (payload) =>
      readMetadata(payload).topics.flatMap(({ name }) => (INTERNAL_TOPICS.includes(name) ? [] : name)),
  };
}

function readMetadata(payload: Buffer): Metadata {
  const reply = new WireReader(payload).skip(4); // The throttle time.
  const brokers = reply.array(() => {
    const node = { nodeId: reply.int32(), host: reply.string(), port: reply.int32() };
    reply.string(); // The rack.
    return node;
  });
  reply.string(); // The cluster's id.
  const controllerId = reply.int32();
  const readPartition = (): Leadership => {
    // Skip the partition's error code: a leader of -1 tells the client all it needs.
    const leadership = { partition: reply.skip(2).int32(), leader: reply.int32(), epoch: reply.int32() };
    for (let lists = 3; lists > 0; lists--) reply.array(() => reply.int32()); // Replicas: all, in sync, offline.
    return leadership;
  };
  const readTopic = (): TopicMetadata => {
    // The skipped byte says whether the topic is internal.
    return { code: reply.int16(), name: reply.string(), partitions: reply.skip(1).array(readPartition) };
  };
  return { brokers, controllerId, topics: reply.array(readTopic) };
}

export function findCoordinator(kind: 'group' | 'transaction', id: string): Request<Outcome & { coordinator: Node }> {
  const args = { groupId: id, coordinatorType: kind === 'group' ? 0 : 1 };
  return libraryRequest('FindCoordinator', args, (reply: Outcome & { coordinator: Node }) => reply);
}

export function createTopic({ topic, partitions, config = {} }: TopicSpec, timeout: number): Request<Outcome> {
  const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
  const topics = [{ topic, numPartitions: partitions ?? -1, configEntries }];
  return libraryRequest(
    'CreateTopics',
    { topics, timeout },
    (reply: { topicErrors: [Outcome] }) => reply.topicErrors[0],
  );
}

/**
 * Asks the controller whether a topic exists, which no other request can do. If it exists, the answer is
 * TOPIC_ALREADY_EXISTS. The request is a dry run of creating the topic with no partitions, so it never creates
 * anything.
 */
export function probeTopic(topic: string, timeout: number): Request<Outcome> {
  const args = { topics: [{ topic, numPartitions: 0 }], timeout, validateOnly: true };
  return libraryRequest('CreateTopics', args, (reply: { topicErrors: [Outcome] }) => reply.topicErrors[0]);
}

export function deleteTopic(topic: string, timeout: number): Request<Outcome> {
  const args = { topics: [topic], timeout };
  return libraryRequest('DeleteTopics', args, (reply: { topicErrors: [Outcome] }) => reply.topicErrors[0]);
}

export function describeConfig(topic: string): Request<Outcome & { config: Record<string, string> }> {
  type Resource = Outcome & { configEntries: { configName: string; configValue: string | null }[] };
  return libraryRequest(
    'DescribeConfigs',
    { resources: [{ type: TOPIC_RESOURCE, name: topic }] },
    ({ resources: [{ errorCode, errorMessage, configEntries }] }: { resources: [Resource] }) => {
      const config: Record<string, string> = {};
      for (const { configName, configValue } of configEntries)
        if (configValue !== null) config[configName] = configValue;
      return { errorCode, errorMessage, config };
    },
  );
}

export const EARLIEST = -2;
export const LATEST = -1;

/**
 * Asks for each partition's first offset at or after `timestamp`, which is -1 if there is no such record. `timestamp`
 * may also be EARLIEST or LATEST. With `committed`, open transactions are excluded.
 */
export function listOffsets(
  of: readonly TopicPartition[],
  timestamp: number,
  committed: boolean,
): Request<(PartitionReply & { offset: number })[]> {
  const topics = byTopic(of).map(([topic, own]) => ({
    topic,
    partitions: own.map(({ partition }) => ({ partition, timestamp })),
  }));
  return libraryRequest(
    'ListOffsets',
    { isolationLevel: committed ? 1 : 0, topics },
    (reply: { responses: PerPartition<{ offset: string }>[] }) =>
      flatten(reply.responses).map((one) => ({ ...one, offset: Number(one.offset) })),
  );
}

export function deleteRecords(before: readonly Position[], timeout: number): Request<PartitionReply[]> {
  const args = { topics: nestByTopic(before), timeout };
  return libraryRequest('DeleteRecords', args, (reply: { topics: PerPartition[] }) => flatten(reply.topics));
}

/** Stores a group's offsets. A broker accepts them from a non-member only while the group has no members. */
export function commitOffsets(
  groupId: string,
  { memberId, generation }: Membership,
  positions: readonly Position[],
): Request<PartitionReply[]> {
  const args = { groupId, groupGenerationId: generation, memberId, topics: nestByTopic(positions) };
  return libraryRequest('OffsetCommit', args, (reply: { responses: PerPartition[] }) => flatten(reply.responses));
}

function nestByTopic(positions: readonly Position[]): object[] {
  return byTopic(positions).map(([topic, own]) => ({
    topic,
    partitions: own.map(({ partition, offset }) => ({ partition, offset })),
  }));
}

function flatten<Fields>(topics: readonly PerPartition<Fields>[]): (PartitionReply & Fields)[] {
  return topics.flatMap(({ topic, partitions }) => partitions.map((one) => ({ ...one, topic, code: one.errorCode })));
}
