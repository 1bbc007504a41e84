import { defineJob, fileSource, json, kafkaSink } from 'keyshed';

/** Copies the sample file into the topic that the job `hottest` reads. The sink creates the topic if it is missing. */
export const feed = defineJob('feed', (env, { input = 'data/readings.jsonl', to = 'readings' }) => {
  env.fromSource(fileSource({ path: input })).sinkTo(kafkaSink({ topic: to, format: json(), partitions: 1 }));
});
