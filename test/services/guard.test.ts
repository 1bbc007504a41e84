import { expect, it } from 'vitest';
import { kafkaClasspath, programPath, startCluster, startKafka, startRedis, startSentinel } from './index.js';
import { jdkProgram } from './system/java.js';

it.each<[string, () => Promise<unknown>]>([
  ['the shared servers', () => import('./addresses.js')],
  ['a private Kafka', startKafka],
  ['a private Redis', startRedis],
  ['a Redis cluster', startCluster],
  ['a sentinel group', startSentinel],
  ['Java', () => jdkProgram('java')],
  ["Kafka's jars", kafkaClasspath],
  ['kcat', () => programPath('kcat')],
])('tells a unit test that asks for %s to move', async (_, ask) => {
  await expect(ask()).rejects.toThrow('Move the test to a file whose name ends in .servers.test.ts');
});
