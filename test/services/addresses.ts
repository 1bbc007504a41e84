// The Kafka and Redis that all tests share. Tests stay out of each other's way by naming topics and jobs with `unique`.
import { forbidInUnitTests } from './guard.js';

forbidInUnitTests('the shared Kafka or Redis (it imports test/services/addresses.ts, perhaps through a helper)');

export const brokers: string[] = setting('KEYSHED_TEST_KAFKA_BROKERS').split(',');
export const redisUrl: string = setting('KEYSHED_TEST_REDIS_URL');

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set. Run the tests with \`npm test\`, which starts the servers.`);
  return value;
}
