export { kafkaSink } from './sink/kafka-sink.js';
export { kafkaSource } from './source/kafka-source.js';
export type { KafkaMessage } from './source/read-options.js';
export { keyedTopicSink } from './keyed/keyed-topic-sink.js';
export { keyedTopicSource } from './keyed/keyed-topic-source.js';
