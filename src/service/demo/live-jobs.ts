import { progressOf } from '../../../connectors/kafka/keyed/progress-format.js';
import type { SensorReading } from '../../../jobs/sensors.js';
import type { JobContext } from '../../contracts/context.js';
import type { JobDefinition } from '../../entry/define-job.js';
import {
  defineJob,
  json,
  kafkaSink,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  Types,
  WatermarkStrategy,
} from '../../index.js';
import { liveReadings, siteOf, SITES } from './live-feed.js';
import { keepTrimming } from './retention.js';

/**
 * The three jobs of the live demo: a feed of readings, a job that shuffles them by sensor, and a job that finds each
 * site's hottest reading. They are returned in reverse order, because the page opens with the first job.
 */
export function liveJobs(suffix: string, embedded: boolean, trimMillis?: number): JobDefinition[] {
  const [readings, topic, results] = [`site-readings${suffix}`, `by-sensor${suffix}`, `hottest-by-site${suffix}`];
  const setUp = async (job: JobContext): Promise<void> => {
    // The shuffle may start before the feed has created the topic that the shuffle reads.
    await job.log.ensureTopic({ topic: readings, partitions: SITES.length });
    const growing = [readings, topic, results];
    if (embedded) {
      // The sink would create the progress topic as a compacted topic. A compacted topic cannot be trimmed, and
      // embedded mode does not compact, so it would grow for ever. Create it first, with a policy that allows trimming.
      const progress = progressOf(topic).topic;
      await job.log.ensureTopic({ topic: progress, partitions: 1, config: { 'cleanup.policy': 'delete' } });
      growing.push(progress);
    }
    void keepTrimming(job, growing, trimMillis);
  };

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
  const shuffle = defineJob(`readings-by-sensor${suffix}`, (env) => {
    const source = kafkaSource({ topic: readings, format: json<SensorReading>() });
    env
      .setParallelism(2)
      .fromSource<SensorReading>(
        { ...source, prepare: (job) => setUp(job).then(() => source.prepare(job)) },
        WatermarkStrategy.forBoundedOutOfOrderness<SensorReading>('1s').withTimestampAssigner(({ time }) => time),
      )
      .keyBy((reading) => reading.sensor, Types.STRING)
      .sinkTo(keyedTopicSink({ topic, partitions: 4, format: json() }));
  });
  const feed = defineJob(`site-feed${suffix}`, (env) => {
    const sink = kafkaSink({ topic: readings, partitions: SITES.length, format: json<SensorReading>(), key: siteOf });
    env.addSource<SensorReading, never>({ run: liveReadings }).sinkTo(sink);
  });
  return [hottest, shuffle, feed];
}
