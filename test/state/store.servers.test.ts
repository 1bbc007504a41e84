import { afterAll, beforeAll, describe } from 'vitest';
import { connectRedis } from '../../connectors/redis/redis-store.js';
import { createLogger } from '../../src/base/logger.js';
import { redisUrl } from '../services/addresses.js';
import { type ClusterGroup, type SentinelGroup, startCluster, startSentinel } from '../services/index.js';
import { storeTests } from './store.shared.js';

describe('the Store in Redis', () => storeTests(() => connectRedis(redisUrl, createLogger('warn'))));

describe('the Store in Redis Sentinel', () => {
  let group: SentinelGroup;
  beforeAll(async () => void (group = await startSentinel()));
  afterAll(() => group.stop());

  storeTests(() => connectRedis(group.url, createLogger('warn')));
});

describe('the Store in Redis Cluster', () => {
  let group: ClusterGroup;
  beforeAll(async () => void (group = await startCluster()));
  afterAll(() => group.stop());

  storeTests(() => connectRedis(group.url, createLogger('warn')));
});
