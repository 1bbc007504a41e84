import { once } from 'node:events';
import { connect } from 'node:net';
import { startServers } from './servers.js';

/** Runs once before vitest starts its workers, which inherit the environment left here. */
export default async function setup(): Promise<(() => Promise<void>) | undefined> {
  // A developer's own settings may name servers that matter, and would change what the tests see.
  for (const name of Object.keys(process.env)) {
    if (name.startsWith('KEYSHED_') && !name.startsWith('KEYSHED_TEST_')) delete process.env[name];
  }

  const { KEYSHED_TEST_KAFKA_BROKERS: brokers, KEYSHED_TEST_REDIS_URL: redisUrl } = process.env;
  if (brokers && redisUrl) {
    for (const broker of brokers.split(',')) await requireListening('KEYSHED_TEST_KAFKA_BROKERS', `kafka://${broker}`);
    await requireListening('KEYSHED_TEST_REDIS_URL', redisUrl);
    return undefined;
  }

  const servers = await startServers();
  process.env.KEYSHED_TEST_KAFKA_BROKERS = servers.brokers;
  process.env.KEYSHED_TEST_REDIS_URL = servers.redisUrl;
  return servers.stop;
}

/** One clear failure now, in place of a time-out in every test. */
async function requireListening(setting: string, url: string): Promise<void> {
  const { hostname, host, port } = new URL(url);
  const socket = connect(Number(port || 6379), hostname.replace(/^\[|\]$/g, ''));
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(5000) });
  } catch (cause) {
    throw new Error(`Nothing answers at ${host}, named by ${setting}. Unset it to have servers started.`, { cause });
  } finally {
    socket.destroy();
  }
}
