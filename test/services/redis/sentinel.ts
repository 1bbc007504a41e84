import { startByEitherRoute } from '../routes.js';
import { LOOPBACK } from '../system/ports.js';
import { caughtUp, DATA_ARGS, LOGIN, type Member, PASSWORD, startGroup, until } from './group.js';

export const MASTER_NAME = 'state';
export const SENTINEL_PASSWORD = 'hunter2+sentinel';

export interface SentinelGroup {
  readonly url: string;
  readonly sentinel: Member;
  /** These two are named for their roles at the start, which a failover swaps. */
  readonly primary: Member;
  readonly replica: Member;
  /** Has the sentinel promote the replica, and waits until it names that as the primary. */
  failOver(): Promise<void>;
  stop(): Promise<void>;
}

/** A primary, a replica and a sentinel. The sentinel is slow to act by itself, so a busy machine causes no failover. */
export function startSentinel(): Promise<SentinelGroup> {
  return startByEitherRoute('Redis', async (route, resources) => {
    const data = { args: DATA_ARGS, password: PASSWORD };
    const watcher = { args: ['--requirepass', SENTINEL_PASSWORD, '--sentinel'], password: SENTINEL_PASSWORD };
    const [primary, replica, sentinel] = (await startGroup([data, data, watcher], route, resources)) as [
      Member,
      Member,
      Member,
    ];
    await replica.call('replicaof', LOOPBACK, primary.port);
    await caughtUp(replica, primary);
    await sentinel.call('sentinel', 'monitor', MASTER_NAME, LOOPBACK, primary.port, 1);
    await sentinel.call('sentinel', 'set', MASTER_NAME, 'auth-pass', PASSWORD);
    // The sentinel would otherwise look for replicas only every ten seconds.
    await sentinel.call('sentinel', 'debug', 'info-period', 500);
    await until('the sentinel knows the replica', async () => {
      const [known] = await sentinel.call<string[][]>('sentinel', 'replicas', MASTER_NAME);
      return known?.[known.indexOf('master-link-status') + 1] === 'ok';
    });
    return {
      url: `redis+sentinel://${LOGIN}${sentinel.address}/${MASTER_NAME}?sentinelPassword=${SENTINEL_PASSWORD}`,
      sentinel,
      primary,
      replica,
      failOver: () =>
        until('the replica is the primary', async () => {
          const [, port] = await sentinel.call<string[]>('sentinel', 'get-master-addr-by-name', MASTER_NAME);
          if (Number(port) === replica.port) return true;
          // The sentinel refuses while a failover is under way, and while it has not heard from the replica lately.
          await sentinel.call('sentinel', 'failover', MASTER_NAME).catch(() => {});
          return false;
        }),
      stop: () => resources.release(),
    };
  });
}
