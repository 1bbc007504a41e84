import { defineJob, type Duration, json, kafkaSink, kafkaSource, keyedTopicSink, keyedTopicSource } from 'keyshed';
import { Types, WatermarkStrategy } from 'keyshed';
import type { SensorReading } from './sensors.js';

const KEYED_TOPIC = 'readings-by-sensor';

/** The writer of the materialized shuffle: copies the readings of sensor-feed.ts to a topic that is keyed by sensor. */
export const readingsBySensor = defineJob('readings-by-sensor', (env, params) => {
  const { readings = 'sensor-readings', topic = KEYED_TOPIC } = params;
  env
    .fromSource(
      kafkaSource({ topic: readings, format: json<SensorReading>() }),
      WatermarkStrategy.forBoundedOutOfOrderness<SensorReading>('1s').withTimestampAssigner((r) => r.time),
    )
    .keyBy((reading) => reading.sensor, Types.STRING)
    .sinkTo(keyedTopicSink({ topic, partitions: 4, format: json() }));
});

/** The reader: finds each sensor's hottest reading in every window. The topic is keyed, so it needs no exchange. */
export const hottestReadings = defineJob('hottest-readings', (env, params) => {
  const { topic = KEYED_TOPIC, results = 'hottest-readings', window = '10s' } = params;
  env
    .fromSource(keyedTopicSource({ topic, format: json<SensorReading>() }))
    .reinterpretAsKeyedStream((reading) => reading.sensor, Types.STRING)
    .timeWindow(window as Duration)
    .maxBy('fahrenheit')
    .sinkTo(kafkaSink({ topic: results, format: json(), key: (reading) => reading.sensor }));
});
