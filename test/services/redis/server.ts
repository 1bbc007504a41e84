export const REDIS_READY = /Ready to accept connections|Sentinel ID is/;
export const REDIS_IMAGE = 'redis:7.4-alpine';

/** What Keyshed asks of a production Redis: it evicts nothing and logs every write. */
export const REDIS_ARGS = ['--maxmemory-policy', 'noeviction', '--appendonly', 'yes', '--save', ''];

export type StopSignal = 'SIGTERM' | 'SIGKILL';

/** One Redis, as a process or a container. It keeps its port and its data when it is halted and started again. */
export interface RedisServer {
  start(): Promise<void>;
  halt(signal: StopSignal): Promise<void>;
}
