// Writes the workload's keyed topic with the main job's first half.
import { json, keyedTopicSink, StreamExecutionEnvironment, Types, WatermarkStrategy } from 'keyshed';
import { measure, PARTITIONS, readingAt } from './workload.mjs';

await measure(async ({ brokers, redisUrl, topic, name, records }) => {
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });
  env
    .fromCollection(Array.from({ length: records }, (_, index) => index))
    .map(readingAt)
    .assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((r) => r.time))
    .keyBy((reading) => reading.sensor, Types.STRING)
    .sinkTo(keyedTopicSink({ topic, partitions: PARTITIONS, format: json() }));
  const started = performance.now();
  await env.execute(name);
  return { seconds: (performance.now() - started) / 1000 };
});
