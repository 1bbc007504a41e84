import { StreamExecutionEnvironment } from 'keyshed';
import { JOBS } from './jobs.mjs';
import { serve } from './serve.mjs';

await serve(async (job, signal, count) => {
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers: job.brokers, redisUrl: job.redisUrl });
  // With a backlog a task commits a tenth as often as this, which matches the `commitMillis` of the other systems.
  env.enableCheckpointing(job.caughtUpCommitMillis);
  JOBS[job.job](env, { ...job, count });
  await env.execute(job.name, { signal });
});
