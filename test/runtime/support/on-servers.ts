import { onTestFinished } from 'vitest';
import { createLogger } from '../../../src/base/logger.js';
import { connect } from '../../../src/entry/executor.js';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { brokers, redisUrl } from '../../services/addresses.js';

/** Connects to the shared Kafka and Redis. The connections are closed when the test ends. */
export async function onServers(redis = redisUrl): Promise<Backend> {
  const backend = await connect({ brokers, redisUrl: redis }, createLogger('silent'));
  onTestFinished(async () => void (await Promise.all([backend.log.close(), backend.store.close()])));
  return backend;
}
