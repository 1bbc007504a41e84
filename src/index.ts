// The public surface. Whatever is exported here keeps working in every later release.

export { fileSource } from '../connectors/file/file-source.js';
export type { Format } from '../connectors/formats/format.js';
export { json } from '../connectors/formats/json.js';
export { kafkaSink } from '../connectors/kafka/kafka-sink.js';
export { kafkaSource } from '../connectors/kafka/kafka-source.js';
export { keyedTopicSink } from '../connectors/kafka/keyed-topic-sink.js';
export { keyedTopicSource } from '../connectors/kafka/keyed-topic-source.js';
export type { DataStream } from './api/data-stream.js';
export type { JobExecutionResult } from './api/environment.js';
export type { KeyedStream } from './api/keyed-stream.js';
export type { DataStreamSink } from './api/node-settings.js';
export type { SingleOutputStreamOperator } from './api/operator-stream.js';
export { Types } from './api/types.js';
export type { WindowedStream, WindowFunction } from './api/windowed-stream.js';
export type { Duration } from './base/duration.js';
export { KeyshedError } from './base/errors.js';
export { defineJob, type JobDefinition } from './entry/define-job.js';
export { StreamExecutionEnvironment } from './entry/execution-environment.js';
export { javaHashCode, keyGroupOf, subtaskOf } from './keys/key-groups.js';
export type { Key, KeyType } from './keys/key-type.js';
export type { AggregateFunction } from './operators/accumulation.js';
export type { Collector } from './operators/collector.js';
export type { KeyedSink, Sink } from './runtime/sink.js';
export type { Source } from './runtime/source.js';
export { type WatermarkGenerator, type WatermarkOutput, WatermarkStrategy } from './time/watermark-strategy.js';
export { type TimeWindow, TumblingEventTimeWindows } from './time/windows.js';
