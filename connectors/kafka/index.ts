export { kafkaSink } from './kafka-sink.js';
export { kafkaSource } from './kafka-source.js';
export type { KafkaMessage } from './read/read-options.js';
export { keyedTopicSink } from './keyed-topic-sink.js';
export { keyedTopicSource } from './keyed-topic-source.js';
