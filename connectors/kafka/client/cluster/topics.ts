import { hasCode } from '../../../../src/base/errors.js';
import type { TopicInfo, TopicPartition, TopicSpec } from '../../../../src/contracts/log.js';
import { checkTopicSpec } from '../log-errors.js';
import { createTopic, deleteTopic, describeConfig, metadata, topicNames } from '../protocol/admin-requests.js';
import { CODE, faultOf, RetriableFault } from '../protocol/codes.js';
import type { Cluster } from './cluster.js';
import { offsetsOf, partitionsOf } from './offsets.js';
import { brokerTimeout } from './timing.js';

/** This topic setting exists since Kafka 3.6. Older brokers refuse its name, but accept any timestamp by default. */
const FUTURE_TIMESTAMP_SETTING = 'message.timestamp.after.max.ms';
/** How long a topic's description is reused: long enough for all the writers of a starting job to share one. */
const RECENT_MS = 5000;

/** Creates, describes and deletes topics. */
export class Topics {
  private readonly counting = new Map<string, Promise<Map<string, number>>>();
  private readonly recent = new Map<string, { readonly at: number; readonly info: Promise<TopicInfo | undefined> }>();

  constructor(private readonly cluster: Cluster) {}

  async ensure(spec: TopicSpec): Promise<TopicInfo> {
    checkTopicSpec(spec);
    const { topic } = spec;
    const info = await this.cluster.network.retry(`create topic "${topic}"`, async () => {
      // Describe the topic first, so that the client needs no permission to create a topic that already exists.
      const found = (await this.tryDescribe(topic)) ?? (await this.tryCreate(spec).then(() => this.tryDescribe(topic)));
      if (found === undefined) throw new RetriableFault('the brokers do not list it yet');
      // A leader is listed before it is ready to serve, so wait until each leader has answered a request.
      await offsetsOf(this.cluster, partitionsOf(topic, found.partitions), 'end').catch((error: unknown) => {
        throw hasCode(error, 'TOPIC_MISSING') ? new RetriableFault('it was deleted meanwhile') : error;
      });
      return found;
    });
    this.recent.set(topic, { at: performance.now(), info: Promise.resolve(info) });
    return info;
  }

  describe(topic: string): Promise<TopicInfo | undefined> {
    const info = this.cluster.network.retry(`describe topic "${topic}"`, () => this.tryDescribe(topic));
    this.recent.set(topic, { at: performance.now(), info });
    info.catch(() => this.recent.delete(topic));
    return info;
  }

  async list(): Promise<string[]> {
    const { cluster } = this;
    return (await cluster.network.retry('list the topics', () => cluster.ask(topicNames()))).sort();
  }

  partitionCounts(topics: readonly string[]): Promise<Map<string, number>> {
    // Tasks tend to ask at the same moment, so concurrent calls for the same topics share one request.
    const key = topics.join();
    if (!this.counting.has(key))
      this.counting.set(
        key,
        this.countPartitions(topics).finally(() => this.counting.delete(key)),
      );
    return this.counting.get(key)!.then((counts) => new Map(counts));
  }

  private async countPartitions(topics: readonly string[]): Promise<Map<string, number>> {
    const { cluster } = this;
    const reply = await cluster.network.retry('count partitions', () => cluster.ask(metadata(topics)));
    const existing = reply.topics.filter(({ partitions }) => partitions.length > 0);
    return new Map(existing.map(({ name, partitions }) => [name, partitions.length]));
  }

  /** Describes the partition's topic. It reuses a recent description if that one already includes the partition. */
  async describeFor({ topic, partition }: TopicPartition): Promise<TopicInfo | undefined> {
    const recent = this.recent.get(topic);
    if (recent === undefined || performance.now() - recent.at > RECENT_MS) return this.describe(topic);
    const info = await recent.info;
    return info !== undefined && partition < info.partitions ? info : this.describe(topic);
  }

  async delete(topic: string): Promise<void> {
    const { cluster } = this;
    const action = `delete topic "${topic}"`;
    await cluster.network.retry(action, async () => {
      if ((await cluster.lookUp(topic)) === undefined) return;
      const { errorCode } = await cluster.askController(deleteTopic(topic, brokerTimeout(cluster.network.timing)));
      if (errorCode !== CODE.none && errorCode !== CODE.unknownTopicOrPartition) throw faultOf(errorCode, action);
    });
    // Wait for the brokers in a separate retry loop. Repeating the deletion could remove a new topic of the same name.
    await cluster.network
      .retry(action, () => this.expectGone(topic), { patienceMs: RECENT_MS })
      .catch((error: unknown) => {
        if (!hasCode(error, 'KAFKA_UNAVAILABLE')) throw error;
      });
    this.recent.delete(topic);
  }

  private async expectGone(topic: string): Promise<void> {
    if ((await this.cluster.lookUp(topic)) !== undefined) throw new RetriableFault('the brokers still list it');
  }

  private async tryDescribe(topic: string): Promise<TopicInfo | undefined> {
    const leaders = await this.cluster.lookUp(topic);
    if (leaders === undefined) return undefined;
    const { errorCode, errorMessage, config } = await this.cluster.ask(describeConfig(topic));
    if (errorCode !== CODE.none && errorCode !== CODE.topicAuthorizationFailed) {
      this.cluster.askAnother();
      throw faultOf(errorCode, `describe topic "${topic}"`, errorMessage);
    }
    return { partitions: leaders.length, config };
  }

  private async tryCreate(spec: TopicSpec): Promise<void> {
    const request = createTopic(spec, brokerTimeout(this.cluster.network.timing));
    const { errorCode, errorMessage } = await this.cluster.askController(request);
    if (errorCode === CODE.none || errorCode === CODE.topicAlreadyExists) return;
    const { [FUTURE_TIMESTAMP_SETTING]: futureLimit, ...config } = spec.config ?? {};
    if (errorCode === CODE.invalidConfig && futureLimit !== undefined && /unknown/i.test(errorMessage ?? '')) {
      return this.tryCreate({ ...spec, config });
    }
    throw faultOf(errorCode, `create topic "${spec.topic}"`, errorMessage);
  }
}
