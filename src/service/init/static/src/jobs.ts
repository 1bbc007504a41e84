import { type DataStream, defineJob, fileSource, json, kafkaSink, kafkaSource, WatermarkStrategy } from 'keyshed';

export interface Reading {
  sensor: string;
  time: number;
  celsius: number;
}

/**
 * Finds each sensor's hottest reading of each minute. The source and the sink are left to the caller, so that a test
 * can supply its own.
 */
export function hottestPerMinute(readings: DataStream<Reading>): DataStream<Reading> {
  return readings.keyBy('sensor').timeWindow('1m').maxBy('celsius');
}

// Windows go by each reading's own `time`. A reading may arrive up to 5 seconds out of order and still be counted.
const eventTime = WatermarkStrategy.forBoundedOutOfOrderness<Reading>('5s').withTimestampAssigner((r) => r.time);

/**
 * With `--param input=FILE`, this job reads the file and prints its results. Otherwise it reads one Kafka topic and
 * writes to another.
 */
export const hottest = defineJob('hottest', (env, { input, from = 'readings', to = 'hottest' }) => {
  const source = input ? fileSource<Reading>({ path: input }) : kafkaSource({ topic: from, format: json<Reading>() });
  const results = hottestPerMinute(env.fromSource(source, eventTime));
  if (input) results.print();
  else results.sinkTo(kafkaSink({ topic: to, format: json(), key: (reading) => reading.sensor }));
});
