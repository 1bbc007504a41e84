// The public surface. Whatever is exported here keeps working in every later release.

export * from '../connectors/file/index.js';
export * from '../connectors/formats/index.js';
export * from '../connectors/kafka/index.js';
export type { AllWindowedStream } from './api/all-windowed-stream.js';
export { AsyncDataStream, type AsyncFunction } from './api/async-data-stream.js';
export type { BroadcastProcessFunction, BroadcastStream } from './api/broadcast-stream.js';
export { TimeCharacteristic } from './api/builder.js';
export type { CoFlatMapFunction, CoMapFunction, CoProcessFunction } from './api/connected-streams.js';
export type { DataStream, ProcessFunction } from './api/data-stream.js';
export type { JobExecutionResult } from './api/environment.js';
export type { ReduceFunction } from './api/aggregation-specs.js';
export type { KeyedProcessFunction, KeyedStream } from './api/keyed-stream.js';
export type { DataStreamSink } from './api/node-settings.js';
export type { SingleOutputStreamOperator } from './api/operator-stream.js';
export type { FilterFunction, FlatMapFunction, MapFunction, SinkFunction } from './api/record-stream.js';
export { Types } from './api/types.js';
export type { ProcessWindowFunction, WindowFunction } from './api/window-functions.js';
export type { WindowedStream } from './api/windowed-stream.js';
export type { Duration } from './base/duration.js';
export { KeyshedError } from './base/errors.js';
export { defineJob, type JobDefinition } from './entry/define-job.js';
export { StreamExecutionEnvironment } from './entry/execution-environment.js';
export type { Servers } from './entry/servers.js';
export { javaHashCode, keyGroupOf, subtaskOf } from './keys/key-groups.js';
export type { Key, KeyType } from './keys/key-type.js';
export type { TypeInfo } from './keys/type-info.js';
export type { Decimal } from './values/decimal.js';
export {
  type BroadcastContext,
  type BroadcastReader,
  BroadcastStateDescriptor,
} from './operators/broadcast-process.js';
export type { Collector } from './operators/functions/collector.js';
export { discardingSink, type SinkContext } from './operators/sinks/function-sink.js';
export type { SourceContext, SourceFunction } from './operators/sources/function-source.js';
export { perTask, RichFunction, type RuntimeContext } from './operators/functions/user-functions.js';
export type { IntervalJoinContext } from './operators/join/interval-join.js';
export type { KeyedProcessContext, OnTimerContext, ProcessContext } from './operators/functions/process-context.js';
export { OutputTag } from './operators/functions/side-outputs.js';
export type { WindowContext } from './operators/window/firing.js';
export type { KeyedSink, Sink } from './contracts/sink.js';
export type { Source } from './contracts/source.js';
export type {
  AggregateFunction,
  AggregatingState,
  ListState,
  MapState,
  ReducingState,
  ValueState,
} from './state/state-types.js';
export { CountEvictor, DeltaEvictor, type Evictor, TimeEvictor } from './time/evictors.js';
export {
  ContinuousEventTimeTrigger,
  ContinuousProcessingTimeTrigger,
  CountTrigger,
  DeltaTrigger,
  EventTimeTrigger,
  ProcessingTimeTrigger,
  PurgingTrigger,
  type Trigger,
  type TriggerContext,
  TriggerResult,
} from './time/triggers.js';
export { type WatermarkGenerator, type WatermarkOutput, WatermarkStrategy } from './time/watermark-strategy.js';
export {
  EventTimeSessionWindows,
  GlobalWindows,
  ProcessingTimeSessionWindows,
  SlidingEventTimeWindows,
  SlidingProcessingTimeWindows,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
  type WindowAssigner,
} from './time/window-assigners.js';
export type { TimeWindow } from './time/window.js';
