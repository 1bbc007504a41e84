import type { StartedTestContainer } from 'testcontainers';
import { containerName, ServerContainer } from '../system/container.js';
import { engine, isContainerRunning } from '../system/docker.js';
import type { Resources } from '../system/resources.js';
import { REDIS_READY, type RedisServer } from './server.js';

export async function redisContainer(port: number, args: string[], resources: Resources): Promise<RedisServer> {
  const name = containerName('redis');
  const spec = { name, image: 'redis:7.4-alpine', port: { container: 6379, host: port }, ready: REDIS_READY };
  // Connections through a published port do not come from the container's own loopback.
  const command = ['redis-server', '--protected-mode', 'no', ...args];
  let started: StartedTestContainer | undefined;
  return {
    async start() {
      if (started) await started.restart();
      else started = await new ServerContainer(spec, resources).withCommand(command).start();
    },
    async halt(signal) {
      if (!(await isContainerRunning(name))) return;
      const container = (await engine()).container.getById(name);
      await container.kill({ signal });
      await container.wait();
    },
  };
}
