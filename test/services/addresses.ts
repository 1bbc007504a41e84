// The Kafka and Redis that all tests share. Tests keep apart by using `unique` names.
import { randomBytes } from 'node:crypto';

export const brokers: string[] = setting('KEYSHED_TEST_KAFKA_BROKERS').split(',');
export const redisUrl: string = setting('KEYSHED_TEST_REDIS_URL');

/** A fresh topic or job name, of letters, digits and dashes. */
export function unique(prefix: string): string {
  return `${prefix.replace(/[^A-Za-z0-9]+/g, '-')}-${randomBytes(5).toString('hex')}`;
}

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set. Run the tests with \`npm test\`, which starts the servers.`);
  return value;
}
