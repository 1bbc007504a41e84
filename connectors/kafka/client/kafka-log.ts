import type { Logger } from '../../../src/base/logger.js';
import type {
  GroupMember,
  GroupOptions,
  Log,
  LogReader,
  LogWriter,
  OffsetQuery,
  Position,
  TopicInfo,
  TopicPartition,
  TopicSpec,
} from '../../../src/contracts/log.js';
import { checkAddresses } from './cluster/address.js';
import { Cluster } from './cluster/cluster.js';
import { Network } from './cluster/network.js';
import { offsetsOf, partitionsOf, trim } from './cluster/offsets.js';
import { DEFAULT_TIMING, type Timing } from './cluster/timing.js';
import { Topics } from './cluster/topics.js';
import { Groups } from './group/groups.js';
import { topicMissing } from './log-errors.js';
import { Fetcher } from './read/fetcher.js';
import type { KafkaSecurity } from './security.js';
import { BufferedWriter } from './write/buffered-writer.js';
import { KafkaChannel } from './write/kafka-channel.js';

export interface KafkaOptions {
  /** The bootstrap addresses, as host:port. It is enough if one of them answers. */
  readonly brokers: readonly string[];
  /** The name of this process in the brokers' logs, metrics and quotas. The default is `keyshed`. */
  readonly clientId?: string;
  readonly logger: Logger;
  readonly timing?: Partial<Timing>;
  readonly security?: KafkaSecurity;
}

/** Connects to a Kafka cluster, and fails within seconds if no broker answers. Later outages are retried. */
export async function connectKafka({ brokers, clientId = 'keyshed', logger, ...options }: KafkaOptions): Promise<Log> {
  const { security, timing } = options;
  const network = new Network({ clientId, logger, security }, { ...DEFAULT_TIMING, ...timing });
  const cluster = new Cluster(network, checkAddresses(brokers));
  try {
    await cluster.connect();
  } catch (error) {
    network.close();
    throw error;
  }
  return new KafkaLog(cluster);
}

/** The Log on a real Kafka cluster. It passes each call on to the part of the client that handles it. */
class KafkaLog implements Log {
  private readonly topics: Topics;
  private readonly fetcher: Fetcher;
  private readonly writers = new Set<LogWriter>();
  private readonly groups: Groups;

  constructor(private readonly cluster: Cluster) {
    this.topics = new Topics(cluster);
    this.fetcher = new Fetcher(cluster);
    this.groups = new Groups(cluster);
  }

  ensureTopic(spec: TopicSpec): Promise<TopicInfo> {
    return this.topics.ensure(spec);
  }

  describeTopic(topic: string): Promise<TopicInfo | undefined> {
    return this.topics.describe(topic);
  }

  listTopics(): Promise<string[]> {
    return this.topics.list();
  }

  partitionCounts(topics: readonly string[]): Promise<Map<string, number>> {
    return this.topics.partitionCounts(topics);
  }

  deleteTopic(topic: string): Promise<void> {
    return this.topics.delete(topic);
  }

  async offsets(topic: string, at: OffsetQuery): Promise<number[]> {
    const { cluster } = this;
    const leaders = await cluster.network.retry(`look up topic "${topic}"`, () => cluster.lookUp(topic));
    if (leaders === undefined) throw topicMissing(topic);
    return offsetsOf(cluster, partitionsOf(topic, leaders.length), at);
  }

  read(from: TopicPartition, offset: number, wake: () => void): LogReader {
    return this.fetcher.read(from, offset, wake);
  }

  async openWriter(transactionalId: string): Promise<LogWriter> {
    const channel = new KafkaChannel(this.cluster, this.topics, transactionalId, () => this.writers.delete(writer));
    const writer: LogWriter = new BufferedWriter(channel);
    await channel.open();
    this.writers.add(writer);
    return writer;
  }

  trim(from: TopicPartition, offset: number): Promise<void> {
    return trim(this.cluster, from, offset);
  }

  publishPositions(group: string, positions: readonly Position[]): Promise<void> {
    return this.groups.publish(group, positions);
  }

  groupPositions(group: string): Promise<Position[]> {
    return this.groups.positions(group);
  }

  joinGroup(options: GroupOptions): GroupMember {
    return this.groups.join(options);
  }

  deleteGroup(group: string): Promise<void> {
    return this.groups.delete(group);
  }

  async close(): Promise<void> {
    this.fetcher.close();
    await Promise.all([...this.writers].map((writer) => writer.close()));
    // Leave the groups after closing the writers, so that the worker that takes over finds their transactions ended.
    await this.groups.close();
    this.cluster.network.close();
  }
}
