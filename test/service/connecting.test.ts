import { describe, expect, it } from 'vitest';
import { freePort } from '../services/system/ports.js';
import { keyshed, scratchFile } from './keyshed-process.js';

const closedPort = `127.0.0.1:${await freePort()}`;

describe.concurrent('at the start', () => {
  it('the demo reports both servers if neither can be reached', async () => {
    const failure = await keyshed([
      'demo',
      '--kafka-brokers',
      closedPort,
      '--redis-url',
      `redis://${closedPort}`,
    ]).fails();
    expect(failure.split('\n')).toEqual([
      expect.stringContaining('Kafka'),
      expect.stringContaining('Cannot reach Redis'),
    ]);
  });

  it('one server without the other is refused', async () => {
    const job = scratchFile(
      'job.js',
      "import { defineJob } from 'keyshed';\nexport default defineJob('job', (env) => env.fromCollection([1]).print());",
    );
    const process = keyshed(['run', job], { KEYSHED_KAFKA_BROKERS: closedPort, KEYSHED_REDIS_URL: '' });
    expect(await process.fails()).toContain('Kafka is set but KEYSHED_REDIS_URL is not');
  });
});
