import { once } from 'node:events';
import { connect } from 'node:net';
import { startServers } from './servers.js';

/**
 * Starts the shared servers, unless the environment names some. Vitest calls it once, and only if a test file that
 * needs servers is to run. Its workers start afterwards, and inherit the addresses through the environment.
 */
export default async function setup(): Promise<(() => Promise<void>) | undefined> {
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

/** Fails the run at once if nothing listens at `url`. Otherwise every test would time out. */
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
