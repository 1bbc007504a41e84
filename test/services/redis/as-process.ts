import { join } from 'node:path';
import { startDaemon } from '../system/daemon.js';
import { LOOPBACK } from '../system/ports.js';
import { endProcess, type ProcessId } from '../system/processes.js';
import type { Resources } from '../system/resources.js';
import { redisBinary } from './binary.js';
import { REDIS_READY, type RedisServer } from './server.js';

export async function redisProcess(port: number, args: string[], resources: Resources): Promise<RedisServer> {
  const daemon = {
    name: 'Redis',
    ...(await redisBinary()),
    args: ['--bind', LOOPBACK, '--port', String(port), ...args],
    logFile: join(await resources.folder('redis'), 'redis.log'),
    ready: REDIS_READY,
  };
  let id: ProcessId;
  return {
    async start() {
      id = await startDaemon(daemon, resources);
    },
    halt: (signal) => endProcess(id, signal),
  };
}
