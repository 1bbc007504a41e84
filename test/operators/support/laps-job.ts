import { defineJob, json, kafkaSink } from 'keyshed';
import { circling, type Lap } from './laps.js';

/** Keyed state counts each record's laps down, so a lap that is lost or repeated shows. */
export const laps = defineJob('laps', (env, params) => {
  const starts = env
    .setParallelism(3)
    .fromSequence(0, 299)
    .setParallelism(1)
    .map((id): Lap => [id, id % 8]);
  circling(starts, (loop) => loop.keyBy(0).reduce(([id, left]) => [id, left - 1])).sinkTo(
    kafkaSink({ topic: params.topic!, partitions: 1, format: json() }),
  );
});
