import { Redis as RedisClient } from 'ioredis';
import { Random } from '../../conformance/random.js';
import { type Kafka, type Redis, startKafka, startRedis } from '../../services/index.js';
import { JavaClient } from '../../support/java-client.js';
import { KafkaProxy } from '../../support/kafka-proxy.js';
import { Checker } from '../checks/checker.js';
import { Observer } from '../checks/observer.js';
import { RESULT_TOPICS, TOPICS } from '../workload.js';
import { Fleet } from './fleet.js';
import { INPUT_PARTITIONS, Load } from './load.js';
import { RedisProxy } from './redis-proxy.js';
import type { Watch } from './watch.js';

/** The servers, clients and workers that a fault can act on. Only the workers connect through the proxies. */
export interface Rig {
  readonly kafka: Kafka;
  readonly kafkaProxy: KafkaProxy;
  readonly java: JavaClient;
  readonly observer: Observer;
  readonly redis: Redis;
  readonly redisProxy: RedisProxy;
  readonly redisClient: RedisClient;
  readonly fleet: Fleet;
  readonly load: Load;
  readonly checker: Checker;
  readonly watch: Watch;
  readonly folder: string;
}

export interface RigSpec {
  seed: string;
  brokers: number;
  folder: string;
  watch: Watch;
  /** Registers a clean-up step. The steps run in reverse order, even if the start fails halfway. */
  defer(close: () => unknown): void;
}

export async function startRig({ seed, brokers, folder, watch, defer }: RigSpec): Promise<Rig> {
  const redis = await startRedis();
  defer(() => redis.stop());
  const redisProxy = await RedisProxy.start(redis.port);
  defer(() => redisProxy.close());
  const redisClient = new RedisClient(redis.url, { maxRetriesPerRequest: null }).on('error', () => undefined);
  defer(() => redisClient.disconnect());

  // Results have their event time as their timestamp. That is years ago, so retention would delete them.
  const kafka = await startKafka({ brokers, settings: { 'log.retention.ms': -1 } });
  defer(() => kafka.stop());
  const kafkaProxy = await KafkaProxy.start(kafka.brokers);
  defer(() => kafkaProxy.close());
  const java = await JavaClient.start(kafka.brokers);
  defer(() => java.close());
  const observer = await Observer.start(kafka.brokers, watch);
  defer(() => observer.close());

  const replicas = (partitions: number): number[][] =>
    Array.from({ length: partitions }, (_, first) => kafka.brokers.map((_, at) => ((first + at) % brokers) + 1));
  await java.createTopic(TOPICS.input, replicas(INPUT_PARTITIONS));
  for (const topic of RESULT_TOPICS) await java.createTopic(topic, replicas(2));

  const fleet = new Fleet(workerEnv(kafkaProxy, redisProxy), folder, watch);
  defer(() => fleet.close());
  const load = new Load(java, new Random(`${seed}/load`), watch);
  defer(() => void load.pause());
  const checker = new Checker(observer, load, watch);
  await checker.start();
  return { kafka, kafkaProxy, java, observer, redis, redisProxy, redisClient, fleet, load, checker, watch, folder };
}

function workerEnv(kafka: KafkaProxy, redis: RedisProxy): NodeJS.ProcessEnv {
  return {
    // Leave out the developer's own KEYSHED_ settings, which may point at real servers.
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('KEYSHED_'))),
    KEYSHED_KAFKA_BROKERS: kafka.brokers.join(','),
    KEYSHED_REDIS_URL: redis.url,
    KEYSHED_SESSION_TIMEOUT: '1500ms',
    // The cache is too small for all accounts, so that state keeps being read from Redis.
    KEYSHED_CACHE_SIZE: '8kb',
  };
}
