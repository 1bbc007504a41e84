import { defineJob, fileSource, json, kafkaSink, TumblingEventTimeWindows, Types, WatermarkStrategy } from 'keyshed';
import { departureOf } from '../../../jobs/flight.js';
import type { Flight } from './flights.js';

/** Numbers each airport's departures, then sums those numbers by destination and day. A slip in either step shows. */
export const arrivals = defineJob('arrivals', (env, params) => {
  env.setParallelism(3);
  const numbered = env
    .fromSource(fileSource<Flight>({ path: params.input }))
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps<Flight>().withTimestampAssigner(departureOf),
    )
    .map(({ origin, destination }) => ({ origin, destination, number: 1 }))
    .setParallelism(1)
    .keyBy(({ origin }) => origin, Types.STRING)
    .reduce((before, flight) => ({ ...flight, number: before.number + 1 }));
  numbered.sinkTo(kafkaSink({ topic: params.numbered!, format: json(), key: ({ origin }) => origin }));
  numbered
    .keyBy(({ destination }) => destination, Types.STRING)
    .window(TumblingEventTimeWindows.of('1d'))
    .reduce(
      (a, b) => ({ ...a, number: a.number + b.number }),
      (destination, { start }, [{ number }]) => [
        `${destination} ${new Date(start).toISOString().slice(0, 10)} ${number}`,
      ],
    )
    .sinkTo(kafkaSink({ topic: params.sums!, format: json() }));
});
