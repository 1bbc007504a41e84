import { StreamExecutionEnvironment } from 'keyshed';
import { JOBS } from './jobs.mjs';
import { serve } from './serve.mjs';

await serve(async (job, signal, count) => {
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers: job.brokers, redisUrl: job.redisUrl });
  // Under backlog a task commits a tenth as often, which gives the `commitMillis` of the other systems.
  env.enableCheckpointing(job.caughtUpCommitMillis);
  JOBS[job.job](env, { ...job, count });
  await env.execute(job.name, { signal });
});
