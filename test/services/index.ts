// Private servers, for a test that breaks or reconfigures them. Other tests share the ones in addresses.ts.
export { consumerGroupsTool, kafkaClasspath } from './kafka/jars.js';
export { startKafka, type Kafka, type KafkaOptions } from './kafka/start.js';
export { programPath } from './programs.js';
export { startRedis, type Redis, type RedisOptions } from './redis/start.js';
export { startCluster, type ClusterGroup } from './redis/cluster.js';
export { startSentinel, type SentinelGroup } from './redis/sentinel.js';
