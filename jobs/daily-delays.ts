import {
  type AggregateFunction,
  defineJob,
  json,
  kafkaSink,
  keyedTopicSource,
  TumblingEventTimeWindows,
  Types,
} from 'keyshed';
import type { Flight } from './flight.js';

interface Delays {
  flights: number;
  meanDelay: number;
  maxDelay: number;
}

export interface DailyDelays extends Delays {
  origin: string;
  day: string;
}

const delays: AggregateFunction<Flight, { count: number; sum: number; max: number }, Delays> = {
  createAccumulator: () => ({ count: 0, sum: 0, max: -Infinity }),
  add: ({ delay }, { count, sum, max }) => ({ count: count + 1, sum: sum + delay, max: Math.max(max, delay) }),
  getResult: ({ count, sum, max }) => ({ flights: count, meanDelay: sum / count, maxDelay: max }),
};

/**
 * The reader of the materialized shuffle: computes each airport's delays for each day. flights-by-origin.ts has already
 * partitioned the topic by airport, so this job needs no exchange.
 */
export const dailyDelays = defineJob('daily-delays', (env, params) => {
  const { topic = 'flights-by-origin', results = 'daily-delays' } = params;
  env
    .fromSource(keyedTopicSource({ topic, format: json<Flight>() }))
    .reinterpretAsKeyedStream((flight) => flight.origin, Types.STRING)
    .window(TumblingEventTimeWindows.of('1d'))
    .aggregate(delays, (origin, window, [ofDay]): DailyDelays[] => [
      { origin, day: new Date(window.start).toISOString().slice(0, 10), ...ofDay },
    ])
    .sinkTo(kafkaSink({ topic: results, format: json(), key: (result) => result.origin }));
});
