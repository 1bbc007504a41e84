import type { StartedTestContainer } from 'testcontainers';
import { SetupError } from '../system/commands.js';
import { containerName, ServerContainer } from '../system/container.js';
import { engine, isContainerRunning } from '../system/docker.js';
import { LOOPBACK } from '../system/ports.js';
import type { Resources } from '../system/resources.js';
import { REDIS_IMAGE, REDIS_READY, type RedisServer } from './server.js';

export async function redisContainer(port: number, args: string[], resources: Resources): Promise<RedisServer> {
  const name = containerName('redis');
  const spec = { name, image: REDIS_IMAGE, port: { container: 6379, host: port }, ready: REDIS_READY };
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

/** One container for servers that must find each other at the loopback addresses by which clients know them. */
export async function sharedContainer(
  ports: number[],
  resources: Resources,
): Promise<(port: number, args: string[]) => Promise<RedisServer>> {
  const first = { container: ports[0]!, host: ports[0]! };
  const spec = { name: containerName('redis-group'), image: REDIS_IMAGE, port: first, ready: /idle/ };
  const container = await new SharedContainer(spec, resources)
    .withSamePorts(ports)
    .withCommand(['sh', '-c', 'echo idle; exec sleep 86400'])
    .start();
  const shell = async (script: string, ...args: string[]): Promise<void> => {
    const { exitCode, output } = await container.exec(['sh', '-c', script, 'sh', ...args]);
    if (exitCode !== 0) throw new SetupError(`Redis did not start in its container:\n${output}`);
  };
  return async (port, args) => {
    const answers = `redis-cli -p ${port} ping >/dev/null 2>&1`;
    const start = `mkdir -p /data/${port} && cd /data/${port} && touch redis.conf &&
      redis-server redis.conf --port ${port} --protected-mode no --daemonize yes --pidfile pid --logfile log "$@" &&
      for try in $(seq 300); do ${answers} && exit 0; sleep 0.1; done; cat log; exit 1`;
    return {
      start: () => shell(start, ...args),
      halt: (signal) =>
        shell(
          `cd /data/${port}; kill -s ${signal.slice(3)} $(cat pid); rm -f pid; while ${answers}; do sleep 0.1; done`,
        ),
    };
  };
}

class SharedContainer extends ServerContainer {
  withSamePorts(ports: number[]): this {
    this.withExposedPorts(...ports.slice(1).map((port) => ({ container: port, host: port })));
    this.hostConfig.PortBindings = Object.fromEntries(
      ports.map((port) => [`${port}/tcp`, [{ HostIp: LOOPBACK, HostPort: String(port) }]]),
    );
    return this;
  }
}
