import { defineJob, type Duration, json, keyedTopicSink, Types, WatermarkStrategy } from 'keyshed';
import { departureOf, type Flight, flightFile, toFlight } from './flight.js';

/**
 * The first half of the shuffle: writes flights to a topic that is partitioned by the key group of their origin.
 * `disorder` is how far a flight may lie behind a later one in the file.
 */
export const flightsByOrigin = defineJob('flights-by-origin', (env, params) => {
  const { topic = 'flights-by-origin', partitions = '4', disorder = '1h' } = params;
  env
    .fromSource(flightFile(params))
    .map(toFlight)
    .setParallelism(1)
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness<Flight>(disorder as Duration).withTimestampAssigner(departureOf),
    )
    .keyBy((flight) => flight.origin, Types.STRING)
    .sinkTo(keyedTopicSink({ topic, partitions: Number(partitions), format: json() }));
});
