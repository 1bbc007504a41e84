// Remedies for a Kafka or a Redis that cannot be used. The tests in this table need servers.
import { type AddressInfo, createServer } from 'node:net';
import { type Servers, StreamExecutionEnvironment } from 'keyshed';
import { onTestFinished } from 'vitest';
import { startRedis } from '../services/index.js';
import type { Remedy } from './remedy.js';

/** Runs a job on the shared servers, or on those that `changes` names in their place. */
async function runOn(changes: Partial<Servers>): Promise<number[]> {
  // This import fails where there are no servers, and a unit test reads the table too.
  const { brokers, redisUrl } = await import('../services/addresses.js');
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl, ...changes });
  return env.fromElements(1, 2).executeAndCollect();
}

/** The address of a server that closes every connection. */
async function wrongAddress(): Promise<string> {
  const server = createServer((socket) => socket.destroy());
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function redisWith(policy: string): Promise<string> {
  const redis = await startRedis({ args: ['--maxmemory', '100mb', '--maxmemory-policy', policy] });
  onTestFinished(() => redis.stop());
  return redis.url;
}

export const SERVERS: readonly Remedy[] = [
  [
    'KAFKA_UNAVAILABLE',
    "docs: Check the [brokers' addresses]",
    async (fixed) => runOn(fixed ? {} : { brokers: await wrongAddress() }),
    [1, 2],
  ],
  [
    'REDIS_UNAVAILABLE',
    'docs: Check [its URL]',
    async (fixed) => runOn(fixed ? {} : { redisUrl: `redis://${await wrongAddress()}` }),
    [1, 2],
  ],
  [
    'REDIS_REFUSED',
    'Set it to noeviction',
    async (fixed) => runOn({ redisUrl: await redisWith(fixed ? 'noeviction' : 'allkeys-lru') }),
    [1, 2],
  ],
];
