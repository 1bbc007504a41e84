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
} from '../../src/contracts/log.js';
import { checkTopicSpec, closed, groupInUse, topicMissing } from '../kafka/client/log-errors.js';
import { BufferedWriter } from '../kafka/client/write/buffered-writer.js';
import { MemoryChannel } from './memory-channel.js';
import { MemoryGroup } from './memory-group.js';
import type { MemoryPartition } from './memory-partition.js';
import { MemoryReader } from './memory-reader.js';
import { MemoryTopic } from './memory-topic.js';

/**
 * The Log of the embedded mode: Kafka's topics, transactions and groups within one process. It uses the real client's
 * write buffer and batch format, so sizes, limits and errors are the same. It has no timers, so no record expires and
 * no transaction times out.
 */
export class MemoryLog implements Log {
  private readonly topics = new Map<string, MemoryTopic>();
  private readonly holders = new Map<string, MemoryChannel>();
  private readonly readers = new Set<MemoryReader>();
  private readonly writers = new Set<LogWriter>();
  private readonly groups = new Map<string, MemoryGroup>();

  async ensureTopic(spec: TopicSpec): Promise<TopicInfo> {
    checkTopicSpec(spec);
    const topic = this.topics.get(spec.topic) ?? new MemoryTopic(spec);
    this.topics.set(spec.topic, topic);
    return topic.info;
  }

  async describeTopic(topic: string): Promise<TopicInfo | undefined> {
    return this.topics.get(topic)?.info;
  }

  async listTopics(): Promise<string[]> {
    return [...this.topics.keys()].sort();
  }

  async partitionCounts(topics: readonly string[]): Promise<Map<string, number>> {
    const existing = topics.filter((topic) => this.topics.has(topic));
    return new Map(existing.map((topic) => [topic, this.topic(topic).partitions.length]));
  }

  async deleteTopic(topic: string): Promise<void> {
    for (const partition of this.topics.get(topic)?.partitions ?? []) partition.delete();
    this.topics.delete(topic);
  }

  async offsets(topic: string, at: OffsetQuery): Promise<number[]> {
    return this.topic(topic).partitions.map((partition) => partition.offset(at));
  }

  read(from: TopicPartition, offset: number, wake: () => void): LogReader {
    const reader: MemoryReader = new MemoryReader(
      () => this.topic(from.topic).partition(from.partition),
      offset,
      wake,
      () => this.readers.delete(reader),
    );
    this.readers.add(reader);
    return reader;
  }

  async openWriter(transactionalId: string): Promise<LogWriter> {
    const writer: LogWriter = new BufferedWriter(
      new MemoryChannel(transactionalId, this.holders, this.topics, () => this.writers.delete(writer)),
    );
    this.writers.add(writer);
    return writer;
  }

  async trim(from: TopicPartition, offset: number): Promise<void> {
    this.topic(from.topic).trim(from.partition, offset);
  }

  async publishPositions(group: string, positions: readonly Position[]): Promise<void> {
    for (const { topic, partition, offset } of positions) {
      this.topics.get(topic)?.partitions[partition]?.groupOffsets.set(group, offset);
    }
  }

  async groupPositions(group: string): Promise<Position[]> {
    return this.partitions().flatMap(({ name, groupOffsets }) => {
      const offset = groupOffsets.get(group);
      return offset === undefined ? [] : { ...name, offset };
    });
  }

  joinGroup(options: GroupOptions): GroupMember {
    const group = this.groups.get(options.group) ?? new MemoryGroup();
    this.groups.set(options.group, group);
    return group.join(options);
  }

  async deleteGroup(group: string): Promise<void> {
    if (this.groups.get(group)?.isEmpty === false) throw groupInUse(group);
    this.groups.delete(group);
    for (const { groupOffsets } of this.partitions()) groupOffsets.delete(group);
  }

  /** The topics are kept, as they would be on a broker, and new readers and writers can be opened afterwards. */
  async close(): Promise<void> {
    for (const reader of this.readers) reader.fail(closed('log'));
    this.readers.clear();
    for (const group of this.groups.values()) group.dissolve();
    await Promise.all([...this.writers].map((writer) => writer.close()));
  }

  private partitions(): MemoryPartition[] {
    return [...this.topics.values()].flatMap(({ partitions }) => partitions);
  }

  private topic(name: string): MemoryTopic {
    const topic = this.topics.get(name);
    if (topic === undefined) throw topicMissing(name);
    return topic;
  }
}
