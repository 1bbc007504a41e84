import { defineJob, fileSource, json, kafkaSink } from 'keyshed';

/** Copies the sample into the topic that the job reads. The sink creates that topic if it is missing. */
export const feed = defineJob('feed', (env, { input = 'data/readings.jsonl', to = 'readings' }) => {
  env.fromSource(fileSource({ path: input })).sinkTo(kafkaSink({ topic: to, format: json(), partitions: 1 }));
});
