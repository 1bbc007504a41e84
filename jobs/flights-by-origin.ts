import { defineJob, type Duration, fileSource, json, keyedTopicSink, Types, WatermarkStrategy } from 'keyshed';
import { checkFlight, departureOf, type Flight } from './flight.js';

/**
 * The first half of the shuffle: writes flights to a topic that is partitioned by the key group of their origin.
 * `disorder` is how far a flight may lie behind a later one in the file.
 */
export const flightsByOrigin = defineJob('flights-by-origin', (env, params) => {
  const { input, topic = 'flights-by-origin', partitions = '4', disorder = '1h' } = params;
  env
    .fromSource(fileSource({ path: input }))
    .map(checkFlight)
    .setParallelism(1)
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness<Flight>(disorder as Duration).withTimestampAssigner(departureOf),
    )
    .keyBy((flight) => flight.origin, Types.STRING)
    .sinkTo(keyedTopicSink({ topic, partitions: Number(partitions), format: json() }));
});
