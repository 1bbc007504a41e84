import { type DataStream, defineJob, fileSource, json, kafkaSink, kafkaSource, WatermarkStrategy } from 'keyshed';

export interface Reading {
  sensor: string;
  time: number;
  celsius: number;
}

/** Each sensor's hottest reading of each minute. It knows no source and no sink, so a test can supply both. */
export function hottestPerMinute(readings: DataStream<Reading>): DataStream<Reading> {
  return readings.keyBy('sensor').timeWindow('1m').maxBy('celsius');
}

const eventTime = WatermarkStrategy.forBoundedOutOfOrderness<Reading>('5s').withTimestampAssigner((r) => r.time);

/** With `--param input=FILE` it prints the results for that file. Otherwise it goes from one topic to another. */
export const hottest = defineJob('hottest', (env, { input, from = 'readings', to = 'hottest' }) => {
  const source = input ? fileSource<Reading>({ path: input }) : kafkaSource({ topic: from, format: json<Reading>() });
  const results = hottestPerMinute(env.fromSource(source, eventTime));
  if (input) results.print();
  else results.sinkTo(kafkaSink({ topic: to, format: json(), key: (reading) => reading.sensor }));
});
