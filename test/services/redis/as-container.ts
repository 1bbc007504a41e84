import { SetupError } from '../system/commands.js';
import { containerName, type Probe, ServerContainer } from '../system/container.js';
import type { Resources } from '../system/resources.js';
import { REDIS_IMAGE, type RedisServer } from './server.js';

/** A Redis that wants a password says so, which shows as well as PONG that it is up. */
const PING: Probe = {
  request: Buffer.from('PING\r\n'),
  isReady: (reply) => /^(\+PONG|-NOAUTH)/.test(reply.toString()),
};

export async function redisContainer(port: number, args: string[], resources: Resources): Promise<RedisServer> {
  const spec = { name: containerName('redis'), image: REDIS_IMAGE, ports: [{ container: 6379, host: port }] };
  // Protected mode admits only the container's own loopback, and connections to a published port come from outside.
  const container = new ServerContainer(spec, resources).withCommand([
    'redis-server',
    '--protected-mode',
    'no',
    ...args,
  ]);
  return {
    async start() {
      await container.start();
      await container.untilReady(port, PING);
    },
    halt: (signal) => container.kill(signal),
  };
}

/**
 * Starts one container for all servers of a cluster or a sentinel group, and returns a function that adds a server.
 * Such servers tell clients each other's addresses, so `127.0.0.1:port` must mean the same inside and outside.
 */
export async function sharedContainer(
  ports: number[],
  resources: Resources,
): Promise<(port: number, args: string[]) => Promise<RedisServer>> {
  const samePorts = ports.map((port) => ({ container: port, host: port }));
  const spec = { name: containerName('redis-group'), image: REDIS_IMAGE, ports: samePorts };
  const container = new ServerContainer(spec, resources).withCommand(['sleep', '86400']);
  const started = await container.start();
  const shell = async (script: string, ...args: string[]): Promise<void> => {
    const { exitCode, output } = await started.exec(['sh', '-c', script, 'sh', ...args]);
    if (exitCode !== 0) throw new SetupError(`A command failed in the container of ${REDIS_IMAGE}:\n${output}`);
  };
  return async (port, args) => {
    const answers = `redis-cli -p ${port} ping >/dev/null 2>&1`;
    const start = `mkdir -p /data/${port} && cd /data/${port} && touch redis.conf &&
      redis-server redis.conf --port ${port} --protected-mode no --daemonize yes --pidfile pid --logfile log "$@" &&
      for try in $(seq 300); do ${answers} && exit 0; sleep 0.1; done; cat log; exit 1`;
    return {
      async start() {
        await shell(start, ...args);
        await container.untilReady(port, PING);
      },
      halt: (signal) =>
        shell(
          `cd /data/${port}; kill -s ${signal.slice(3)} $(cat pid); rm -f pid; while ${answers}; do sleep 0.1; done`,
        ),
    };
  };
}
