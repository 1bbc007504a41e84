import { readingsBySensor } from '../../../jobs/sensor-shuffle.js';
import type { SensorReading } from '../../../jobs/sensors.js';
import { progressOf } from '../../../connectors/kafka/progress-format.js';
import type { JobDefinition } from '../../entry/define-job.js';
import { defineJob, json, kafkaSink, keyedTopicSource, Types } from '../../index.js';
import { liveReadings, siteOf, SITES } from './live-feed.js';
import { withRetention } from './retention.js';

/** A feed and both halves of a shuffle. The last comes first, as that is the one that the page opens with. */
export function liveJobs(suffix: string, embedded: boolean): JobDefinition[] {
  const [readings, topic, results] = [`site-readings${suffix}`, `by-sensor${suffix}`, `hottest-by-site${suffix}`];
  // Kafka compacts a progress topic, and so refuses to trim it.
  const growing = [readings, topic, results, ...(embedded ? [progressOf(topic).topic] : [])];

  const hottest = defineJob(`hottest-by-site${suffix}`, (env) => {
    env
      .fromSource(keyedTopicSource({ topic, format: json<SensorReading>() }))
      .reinterpretAsKeyedStream((reading) => reading.sensor, Types.STRING)
      .timeWindow('5s')
      .maxBy('fahrenheit')
      .uid('sensor-peak')
      .keyBy(siteOf, Types.STRING)
      .timeWindow('10s')
      .maxBy('fahrenheit')
      .uid('site-peak')
      .setParallelism(2)
      .sinkTo(kafkaSink({ topic: results, partitions: 1, format: json(), key: siteOf }))
      .setParallelism(2);
  });
  const shuffle = defineJob(readingsBySensor.name + suffix, (env) =>
    readingsBySensor.build(env.setParallelism(2), { readings, topic }),
  );
  const feed = defineJob(`site-feed${suffix}`, (env) => {
    const sink = kafkaSink({ topic: readings, partitions: SITES.length, format: json<SensorReading>(), key: siteOf });
    env.addSource<SensorReading, never>({ run: liveReadings }).sinkTo(withRetention(sink, growing));
  });
  return [hottest, shuffle, feed];
}
