import { Command } from 'ioredis';
import { groupBy } from '../../src/base/group-by.js';
import type { ClusterNode, ClusterNodes } from './cluster-nodes.js';
import { failureOf, isReply, Outage } from './failures.js';
import type { Link } from './link.js';
import type { Deployment, Request } from './primary.js';
import { addressOf } from './redis-url.js';

const MAX_REDIRECTIONS = 5;
/** While a request waits for a node, the cluster is asked at this interval whether that node has been replaced. */
const REFRESH_AFTER_MILLIS = 2000;
const REDIRECTION = /^(?<kind>MOVED|ASK) \d+ (?<host>.*):(?<port>\d+)$/;

/** The requests for one hash slot. They are redirected together, which keeps them in order. */
interface SlotBatch {
  readonly slot: number;
  /** The positions of these requests in the caller's list. */
  readonly indexes: number[];
  /** After an ASK reply: the node that the slot is migrating to, and that already has the keys. */
  readonly importer?: ClusterNode;
}

/**
 * Sends requests to the nodes of a Redis Cluster, in one round trip for each node.
 *
 * The Cluster class of ioredis is not used, for two reasons. Its pipelines cannot span nodes. And it connects to a new
 * primary and resends requests automatically, which leaves no chance to check that server first.
 */
export class Cluster implements Deployment {
  constructor(private readonly nodes: ClusterNodes) {}

  async send(requests: readonly Request[]): Promise<unknown[]> {
    const watch = setInterval(() => void this.refreshSlots(), REFRESH_AFTER_MILLIS);
    try {
      return await this.route(requests);
    } catch (error) {
      if (error instanceof Outage) await this.refreshSlots();
      throw error;
    } finally {
      clearInterval(watch);
    }
  }

  primaries(): Promise<Link[]> {
    return this.nodes.primaries();
  }

  /** Refreshes the map of slots. If no node answers, the old map stays, and the next failure causes another refresh. */
  private readonly refreshSlots = (): Promise<void> => this.nodes.refresh().catch(() => {});

  private async route(requests: readonly Request[]): Promise<unknown[]> {
    const replies = new Array<unknown>(requests.length);
    const bySlot = groupBy(requests.keys(), (index) => slotOf(requests[index]!.key));
    let batches = bySlot.map(([slot, indexes]): SlotBatch => ({ slot, indexes }));
    for (let round = 0; batches.length > 0; round++) {
      if (round > MAX_REDIRECTIONS) {
        const { slot } = batches[0]!;
        throw new Outage('busy', addressOf(this.nodes.ownerOf(slot).endpoint), `the nodes disagree about slot ${slot}`);
      }
      const byNode = groupBy(batches, ({ slot, importer }) => importer ?? this.nodes.ownerOf(slot));
      const trips = byNode.map(([node, batchesOfNode]) => this.deliver(node, batchesOfNode, requests, replies));
      // Wait for all nodes even if one fails. No request may still be in flight when a retry succeeds, because the
      // caller then reuses its buffers.
      await Promise.allSettled(trips);
      batches = (await Promise.all(trips)).flat();
    }
    return replies;
  }

  /** Sends batches to one node and fills in `replies`. Returns the batches that were redirected to another node. */
  private async deliver(
    node: ClusterNode,
    batches: readonly SlotBatch[],
    requests: readonly Request[],
    replies: unknown[],
  ): Promise<SlotBatch[]> {
    const commands: Request['command'][] = [];
    const places: number[][] = batches.map(({ indexes, importer }) =>
      indexes.map((index) => {
        if (importer) commands.push(['asking']);
        return commands.push(requests[index]!.command) - 1;
      }),
    );
    const answer = await node.primary.send(commands);
    return batches.flatMap((batch, at) => {
      const own = places[at]!.map((place) => answer.replies[place]);
      const error = own.find(isReply);
      if (error) return [this.redirected(batch, node, error)];
      batch.indexes.forEach((index, nth) => (replies[index] = own[nth]));
      return [];
    });
  }

  /** Readdresses a batch after a MOVED or ASK reply. Throws for any other error. */
  private redirected({ slot, indexes }: SlotBatch, from: ClusterNode, error: Error): SlotBatch {
    const found = REDIRECTION.exec(error.message)?.groups;
    if (!found) throw failureOf(addressOf(from.endpoint), error);
    const to = this.nodes.nodeAt({ host: found.host || from.endpoint.host, port: Number(found.port) });
    if (found.kind === 'ASK') return { slot, indexes, importer: to };
    this.nodes.moved(slot, to);
    // Slots usually move in ranges, so others have probably moved too.
    void this.refreshSlots();
    return { slot, indexes };
  }
}

function slotOf(key: string): number {
  return Number(new Command('get', [key]).getSlot());
}
