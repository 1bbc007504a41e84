// A small shuffle whose time the test steers: events go from a topic to a keyed topic, and are counted by key and second.
import type { Mark } from '../../../../connectors/kafka/keyed/progress-format.js';
import {
  json,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  type StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from '../../../../src/index.js';
import { type Build, type Message, valuesIn } from './live.js';

export interface Event {
  key: string;
}

/** Between them they reach every partition of three. */
export const KEYS = ['LAX', 'ATL', 'DEN', 'DFW'];

/** One event for each key in each second from `from` up to `to`. */
export function events(from: number, to: number, partition = 0, keys = KEYS): Message[] {
  return seconds(from, to).flatMap((second) =>
    keys.map((key) => ({ partition, timestamp: second * 1000 + 500, value: { key } })),
  );
}

/** What `counter` gives for those seconds if each key had `count` events in each. */
export function counts(from: number, to: number, count: number, keys = KEYS): string[] {
  return seconds(from, to).flatMap((second) => keys.map((key) => `${key} ${second}s ${count}`));
}

function seconds(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, index) => from + index);
}

export interface ShufflerOptions {
  partitions?: number;
  parallelism?: number;
  idleness?: number;
  bounded?: boolean;
}

/** Partition i of the input goes to writer i. */
export function shuffler(input: string, topic: string, options: ShufflerOptions = {}): Build {
  const { partitions = 3, parallelism = 1, idleness, bounded } = options;
  const strategy = WatermarkStrategy.forMonotonousTimestamps<Event>();
  return (env) =>
    env
      .setParallelism(parallelism)
      .fromSource(
        kafkaSource({ topic: input, format: json<Event>(), bounded }),
        idleness ? strategy.withIdleness(idleness) : strategy,
      )
      .keyBy(({ key }) => key, Types.STRING)
      .sinkTo(keyedTopicSink({ topic, partitions, format: json() }));
}

/** Adds each window's count to `fired`. `onRecord` sees the records as they are read. */
export function counter(topic: string, fired: string[], onRecord: () => void = () => {}): Build {
  return (env: StreamExecutionEnvironment) =>
    env
      .fromSource(keyedTopicSource({ topic, format: json<Event>() }))
      .map((event) => (onRecord(), event))
      .reinterpretAsKeyedStream(({ key }) => key, Types.STRING)
      .window(TumblingEventTimeWindows.of('1s'))
      .apply((key, { start }, values) => void fired.push(`${key} ${start / 1000}s ${values.length}`))
      .print();
}

/** The newest committed mark of a job's writer. */
export async function lastMark(topic: string, job: string, writer = 0): Promise<Mark | undefined> {
  return (await valuesIn<Mark>(`${topic}.progress`)).findLast((mark) => mark.job === job && mark.writer === writer);
}

/** The watermark after `events(…, to)`. */
export function watermarkAfter(to: number): number {
  return (to - 1) * 1000 + 499;
}
