// The main job's second half, as a user would write it. The clock runs from before it connects until it has committed.
import {
  json,
  kafkaSink,
  keyedTopicSource,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
} from 'keyshed';
import { measure, WINDOW } from './workload.mjs';

const sums = {
  createAccumulator: () => ({ count: 0, sum: 0 }),
  add(reading, total) {
    total.count++;
    total.sum += reading.celsius;
    return total;
  },
  getResult: (total) => total,
};

await measure(async ({ brokers, redisUrl, topic, name }) => {
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });
  env
    .fromSource(keyedTopicSource({ topic, format: json() }))
    .reinterpretAsKeyedStream((reading) => reading.sensor, Types.STRING)
    .window(TumblingEventTimeWindows.of(WINDOW))
    .aggregate(sums, (sensor, window, [{ count, sum }]) => [{ sensor, start: window.start, count, sum }])
    .sinkTo(kafkaSink({ topic: name, format: json() }));
  const started = performance.now();
  await env.execute(name);
  return { seconds: (performance.now() - started) / 1000 };
});
