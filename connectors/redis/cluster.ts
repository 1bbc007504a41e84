import { Command } from 'ioredis';
import { groupBy } from '../../src/base/group-by.js';
import type { ClusterNode, ClusterNodes } from './cluster-nodes.js';
import { failureOf, isReply, Outage } from './failures.js';
import type { Link } from './link.js';
import type { Deployment, Request } from './primary.js';
import { addressOf } from './redis-url.js';

const MOST_REDIRECTIONS = 5;
/** How long a request waits for a node before the others are asked whether it was replaced. */
const PATIENCE = 2000;
const REDIRECTION = /^(?<kind>MOVED|ASK) \d+ (?<host>.*):(?<port>\d+)$/;

/** The requests for one slot. They are redirected together, which keeps them in order. */
interface Parcel {
  readonly slot: number;
  readonly indexes: number[];
  /** The node that is importing the slot, if its owner no longer has the keys. */
  readonly importer?: ClusterNode;
}

/**
 * Sends requests to the nodes of a Redis Cluster, in one round trip for each node.
 *
 * The Cluster class of ioredis is not used. Its pipelines cannot span nodes, and it connects to a new primary and
 * resends there by itself, which leaves no moment to check that server first.
 */
export class Cluster implements Deployment {
  constructor(private readonly nodes: ClusterNodes) {}

  async send(requests: readonly Request[]): Promise<unknown[]> {
    const watch = setInterval(() => void this.lookAround(), PATIENCE);
    try {
      return await this.route(requests);
    } catch (error) {
      if (error instanceof Outage) await this.lookAround();
      throw error;
    } finally {
      clearInterval(watch);
    }
  }

  primaries(): Promise<Link[]> {
    return this.nodes.primaries();
  }

  /** If nobody answers, the slots stay as they were known, and the next failure asks again. */
  private readonly lookAround = (): Promise<void> => this.nodes.refresh().catch(() => {});

  private async route(requests: readonly Request[]): Promise<unknown[]> {
    const replies = new Array<unknown>(requests.length);
    const bySlot = groupBy(requests.keys(), (index) => slotOf(requests[index]!.key));
    let parcels = bySlot.map(([slot, indexes]): Parcel => ({ slot, indexes }));
    for (let round = 0; parcels.length > 0; round++) {
      if (round > MOST_REDIRECTIONS) {
        const { slot } = parcels[0]!;
        throw new Outage('busy', addressOf(this.nodes.ownerOf(slot).endpoint), `the nodes disagree about slot ${slot}`);
      }
      const byNode = groupBy(parcels, ({ slot, importer }) => importer ?? this.nodes.ownerOf(slot));
      const trips = byNode.map(([node, its]) => this.deliver(node, its, requests, replies));
      // None may outlive a failure of another: the caller uses its buffers again once a later try has succeeded.
      await Promise.allSettled(trips);
      parcels = (await Promise.all(trips)).flat();
    }
    return replies;
  }

  /** Fills in `replies`, and returns the parcels that must go to another node. */
  private async deliver(
    node: ClusterNode,
    parcels: readonly Parcel[],
    requests: readonly Request[],
    replies: unknown[],
  ): Promise<Parcel[]> {
    const commands: Request['command'][] = [];
    const places: number[][] = parcels.map(({ indexes, importer }) =>
      indexes.map((index) => {
        if (importer) commands.push(['asking']);
        return commands.push(requests[index]!.command) - 1;
      }),
    );
    const answer = await node.primary.send(commands);
    return parcels.flatMap((parcel, at) => {
      const own = places[at]!.map((place) => answer.replies[place]);
      const error = own.find(isReply);
      if (error) return [this.redirected(parcel, node, error)];
      parcel.indexes.forEach((index, nth) => (replies[index] = own[nth]));
      return [];
    });
  }

  private redirected({ slot, indexes }: Parcel, from: ClusterNode, error: Error): Parcel {
    const found = REDIRECTION.exec(error.message)?.groups;
    if (!found) throw failureOf(addressOf(from.endpoint), error);
    const to = this.nodes.nodeAt({ host: found.host || from.endpoint.host, port: Number(found.port) });
    if (found.kind === 'ASK') return { slot, indexes, importer: to };
    this.nodes.moved(slot, to);
    // A slot seldom moves alone.
    void this.lookAround();
    return { slot, indexes };
  }
}

function slotOf(key: string): number {
  return Number(new Command('get', [key]).getSlot());
}
