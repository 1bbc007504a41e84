import { json, kafkaSource } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { command } from '../support/job-commands.js';
import { SOON, TestJob } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';
import { RedisData } from '../support/redis-data.js';
import { EventTopic } from '../support/topic-input.js';
import { storedStatus, watched } from '../support/watched.js';

describe('shared reports', () => {
  it('give the present lag of a stopped job on Kafka, and go with a reset', async () => {
    const backend = await onServers();
    const input = await new EventTopic(backend.log, 1).send(5);
    const job = new TestJob((env) => env.fromSource(kafkaSource({ topic: input.topic, format: json() })));
    const { stop } = watched(job, backend);
    await job.untilOutput(backend.log, 5);
    await stop();
    await input.send(40);
    // The marker of each commit takes an offset too, and the first may not have been passed.
    await expect.poll(async () => (await storedStatus(backend, job.name)).totals.lag, SOON).toBeOneOf([41, 42]);
    expect(await storedStatus(backend, job.name)).toMatchObject({ state: 'stopped', totals: { recordsOut: 5 } });

    await command(backend, job.name, (commands) => commands.reset());
    const redis = new RedisData(job.name);
    expect(await Promise.all((await redis.keys()).map((key) => redis.client.hkeys(key)))).toEqual([['after-reset']]);
  });
});
