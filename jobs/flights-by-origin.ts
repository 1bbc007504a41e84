import { defineJob, type Duration, json, keyedTopicSink, Types, WatermarkStrategy } from 'keyshed';
import { departureOf, type Flight, flightFile, toFlight } from './flight.js';

/**
 * The writer of the materialized shuffle: copies flights from a file to a keyed topic, in which all flights from one
 * airport are in the same partition. daily-delays.ts reads that topic.
 *
 * `disorder` is how much older a flight may be than the newest flight before it in the file.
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
