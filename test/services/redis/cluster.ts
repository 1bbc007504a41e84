import { startByEitherRoute } from '../routes.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import { caughtUp, DATA_ARGS, LOGIN, type Member, PASSWORD, startGroup, until } from './group.js';

const SLOTS = 16384;

export interface ClusterGroup {
  /** The URL names only one node, the last of `primaries`. */
  readonly url: string;
  /** The nodes that own the hash slots at the start, a third each. */
  readonly primaries: readonly [Member, Member, Member];
  /** A replica of the first of `primaries`. */
  readonly replica: Member;
  /** A primary with no slots. */
  readonly spare: Member;
  /** Has the replica take the place of its primary. */
  failOver(): Promise<void>;
  /** Marks the slot of `key` as on its way from its first owner to `to`. */
  startMigration(key: string, to: Member): Promise<Migration>;
  stop(): Promise<void>;
}

export interface Migration {
  move(...keys: string[]): Promise<void>;
  /** Moves the keys that are left, and hands the slot over. */
  finish(): Promise<void>;
}

export function startCluster(): Promise<ClusterGroup> {
  return startByEitherRoute('Redis', async (route, resources) => {
    const busPorts = await Promise.all(Array.from({ length: 5 }, () => freePort()));
    const nodes = await startGroup(busPorts.map(nodeOptions), route, resources);
    const [first, second, third, replica, spare] = nodes as [Member, Member, Member, Member, Member];
    const primaries = [first, second, third] as const;
    const share = Math.ceil(SLOTS / primaries.length);
    for (const [at, node] of primaries.entries()) {
      await node.call('cluster', 'addslotsrange', at * share, Math.min((at + 1) * share, SLOTS) - 1);
    }
    for (const [at, node] of nodes.entries()) await node.call('cluster', 'set-config-epoch', at + 1);
    // Introducing every pair of nodes is faster than waiting for the cluster's gossip.
    for (const [at, node] of nodes.entries()) {
      for (let other = 0; other < at; other++) {
        await node.call('cluster', 'meet', LOOPBACK, nodes[other]!.port, busPorts[other]!);
      }
    }
    const allSay = async (command: string, holds: (reply: string) => boolean): Promise<boolean> =>
      (await Promise.all(nodes.map((node) => node.call('cluster', command)))).every(holds);
    await until('the nodes have met', () => allSay('nodes', (list) => list.match(/master /g)?.length === nodes.length));
    await replica.call('cluster', 'replicate', await first.call('cluster', 'myid'));
    await until('all know of the replica', () => allSay('nodes', (list) => list.includes('slave')));
    await until('the cluster is up', () => allSay('info', (info) => info.includes('cluster_state:ok')));
    await caughtUp(replica, first);
    return {
      url: `redis+cluster://${LOGIN}${third.address}`,
      primaries,
      replica,
      spare,
      failOver: async () => void (await replica.call('cluster', 'failover', 'takeover')),
      async startMigration(key, to) {
        const slot = await to.call<number>('cluster', 'keyslot', key);
        return migration(slot, primaries[Math.floor(slot / share)]!, to);
      },
      stop: () => resources.release(),
    };
  });
}

function nodeOptions(busPort: number): { args: string[]; password: string } {
  const cluster = ['--cluster-enabled', 'yes', '--cluster-port', String(busPort), '--cluster-announce-ip', LOOPBACK];
  return { args: [...DATA_ARGS, ...cluster, '--cluster-allow-replica-migration', 'no'], password: PASSWORD };
}

async function migration(slot: number, from: Member, to: Member): Promise<Migration> {
  const [fromId, toId] = [await from.call('cluster', 'myid'), await to.call('cluster', 'myid')];
  await to.call('cluster', 'setslot', slot, 'importing', fromId);
  await from.call('cluster', 'setslot', slot, 'migrating', toId);
  const move = async (...keys: string[]): Promise<void> => {
    for (const key of keys) await from.call('migrate', LOOPBACK, to.port, key, 0, 30_000, 'auth', PASSWORD);
  };
  return {
    move,
    async finish() {
      await move(...(await from.call<string[]>('cluster', 'getkeysinslot', slot, 1000)));
      for (const node of [to, from]) await node.call('cluster', 'setslot', slot, 'node', toId);
    },
  };
}
