import { startKafka } from './kafka/start.js';
import { startRedis } from './redis/start.js';
import { progress } from './system/commands.js';

export interface Servers {
  brokers: string;
  redisUrl: string;
  stop(): Promise<void>;
}

/** Starts one Kafka broker and one Redis. If either fails to start, the other is stopped. */
export async function startServers(): Promise<Servers> {
  progress('Starting Kafka and Redis');
  const [kafka, redis] = await Promise.allSettled([startKafka(), startRedis()]);
  const stop = async () => {
    for (const server of [kafka, redis]) if (server.status === 'fulfilled') await server.value.stop();
  };
  if (kafka.status === 'fulfilled' && redis.status === 'fulfilled') {
    return { brokers: kafka.value.brokers.join(','), redisUrl: redis.value.url, stop };
  }

  await stop();
  // If both failed, report both, so that the developer can install all that is missing in one go.
  const errors: Error[] = [kafka, redis].flatMap((server) => (server.status === 'rejected' ? [server.reason] : []));
  throw new AggregateError(errors, errors.map((error) => error.message).join('\n\n'));
}
