import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startDaemon } from '../system/daemon.js';
import { LOOPBACK } from '../system/ports.js';
import { endProcess, type ProcessId } from '../system/processes.js';
import type { Resources } from '../system/resources.js';
import { redisBinary } from './binary.js';
import { REDIS_READY, type RedisServer } from './server.js';

export async function redisProcess(port: number, args: string[], resources: Resources): Promise<RedisServer> {
  const folder = await resources.folder('redis');
  // A sentinel refuses to start without a file in which to keep what it learns.
  const settings = join(folder, 'redis.conf');
  await writeFile(settings, '');
  const daemon = {
    name: 'Redis',
    ...(await redisBinary()),
    args: [settings, '--bind', LOOPBACK, '--port', String(port), ...args],
    logFile: join(folder, 'redis.log'),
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
