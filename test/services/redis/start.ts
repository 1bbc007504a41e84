import { startByEitherRoute } from '../routes.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import { redisProcess } from './as-process.js';
import { REDIS_ARGS, type StopSignal } from './server.js';

export interface RedisOptions {
  /** Arguments for `redis-server`. They override the usual ones: with `['--appendonly', 'no']` a restart loses all data. */
  args?: string[];
}

export interface Redis {
  url: string;
  port: number;
  /** Takes the server down, as a crash by default, and keeps its port and data for `restart`. */
  halt(signal?: StopSignal): Promise<void>;
  /** Halts the server if it runs, and starts it on the same port and data. */
  restart(signal?: StopSignal): Promise<void>;
  /** Stops the server for good and removes its data. */
  stop(): Promise<void>;
}

/** Starts a private Redis on a free loopback port. */
export function startRedis({ args = [] }: RedisOptions = {}): Promise<Redis> {
  return startByEitherRoute('Redis', async (route, resources) => {
    const port = await freePort();
    const create = route === 'docker' ? (await import('./as-container.js')).redisContainer : redisProcess;
    const server = await create(port, [...REDIS_ARGS, ...args], resources);
    await server.start();
    return {
      url: `redis://${LOOPBACK}:${port}`,
      port,
      halt: (signal = 'SIGKILL') => server.halt(signal),
      async restart(signal = 'SIGKILL') {
        await server.halt(signal);
        await server.start();
      },
      stop: () => resources.release(),
    };
  });
}
