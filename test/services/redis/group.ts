import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import type { Route } from '../routes.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import type { Resources } from '../system/resources.js';
import { redisProcess } from './as-process.js';
import { REDIS_ARGS } from './server.js';

/** The password of every server in a group that holds data. Its characters need escaping in a URL. */
export const PASSWORD = 'hunter2/@#';
export const LOGIN = `:${encodeURIComponent(PASSWORD)}@`;

/** Arguments of a server that holds data. Replicas sync with no delay, as a user that `cutOffReplicas` can lock out. */
export const DATA_ARGS = [
  REDIS_ARGS,
  ['--requirepass', PASSWORD],
  ['--user', 'replica', 'on', '>replica', '+@all'],
  ['--masteruser', 'replica', '--masterauth', 'replica'],
  ['--repl-diskless-sync-delay', '0'],
  ['--enable-debug-command', 'yes'],
].flat();

/** One server of a cluster or a sentinel group. */
export interface Member {
  readonly port: number;
  readonly address: string;
  /** Sends one command on a connection of its own. */
  call<R = string>(name: string, ...args: (string | number)[]): Promise<R>;
  /** Takes the server down, as a crash does. */
  halt(): Promise<void>;
}

export interface MemberOptions {
  args: string[];
  password: string;
}

export async function startGroup(members: MemberOptions[], route: Route, resources: Resources): Promise<Member[]> {
  const ports = await Promise.all(members.map(() => freePort()));
  const create =
    route === 'docker'
      ? await (await import('./as-container.js')).sharedContainer(ports, resources)
      : (port: number, args: string[]) => redisProcess(port, args, resources);
  const started: Member[] = [];
  for (const [at, { args, password }] of members.entries()) {
    const port = ports[at]!;
    const server = await create(port, args);
    await server.start();
    started.push({
      port,
      address: `${LOOPBACK}:${port}`,
      async call<R>(name: string, ...words: (string | number)[]) {
        const client = new Redis({ host: LOOPBACK, port, password, protocol: 2, retryStrategy: null });
        client.on('error', () => {});
        return (await client.call(name, words).finally(() => client.disconnect())) as R;
      },
      halt: () => server.halt('SIGKILL'),
    });
  }
  return started;
}

export async function until(what: string, holds: () => Promise<boolean>): Promise<void> {
  const deadline = Date.now() + 60_000;
  while (!(await holds())) {
    if (Date.now() > deadline) throw new Error(`Waited a minute in vain until ${what}`);
    await sleep(50);
  }
}

/** Waits until the replica has all that the primary has now. */
export async function caughtUp(replica: Member, primary: Member): Promise<void> {
  const offsetOf = async (member: Member): Promise<number> =>
    Number(/^master_repl_offset:(\d+)/m.exec(await member.call('info', 'replication'))![1]);
  await until('the replica is linked', async () =>
    (await replica.call('info', 'replication')).includes('master_link_status:up'),
  );
  const goal = await offsetOf(primary);
  await until('the replica has caught up', async () => (await offsetOf(replica)) >= goal);
}

/** From now on the primary's writes reach no replica, so a failover loses them. */
export async function cutOffReplicas(primary: Member): Promise<void> {
  await primary.call('acl', 'setuser', 'replica', 'off');
  await primary.call('client', 'kill', 'type', 'replica');
}

/** The server keeps its connections and answers nothing, for a minute or until it is halted. */
export function freeze(member: Member): void {
  member.call('debug', 'sleep', 60).catch(() => {});
}
