import { isWithheld, Outage } from './failures.js';
import { clientFor, entriesOf, Link } from './link.js';
import { Primary } from './primary.js';
import { addressOf, type Endpoint, type RedisTarget } from './redis-url.js';
import type { ServerCheck } from './server-check.js';

/** How many nodes a refresh asks at once. The first answer is used, so a dead node causes no delay. */
const NODES_TO_ASK = 3;

type SlotsReply = [first: number, last: number, ...nodes: [host: Buffer | null, port: number][]][];

interface SlotRange {
  readonly first: number;
  readonly last: number;
  /** The primary, then its replicas. */
  readonly endpoints: Endpoint[];
}

export interface ClusterNode {
  readonly endpoint: Endpoint;
  readonly primary: Primary;
}

/**
 * Tracks which node of a Redis Cluster serves each hash slot. If the map is out of date, the nodes redirect requests.
 */
export class ClusterNodes {
  private readonly nodes = new Map<string, ClusterNode>();
  /** The primary of each slot, by slot number. */
  private owners: (ClusterNode | undefined)[] = [];
  /** All known nodes. Replicas are included, because only they can be asked if the cluster's only primary has died. */
  private members: Endpoint[] = [];
  private refreshing: Promise<void> | undefined;

  constructor(
    private readonly target: RedisTarget,
    private readonly check: ServerCheck,
    private readonly closing: AbortSignal,
  ) {}

  ownerOf(slot: number): ClusterNode {
    const owner = this.owners[slot];
    if (!owner) throw new Outage('busy', this.address, `no node serves slot ${slot}`);
    return owner;
  }

  nodeAt(endpoint: Endpoint): ClusterNode {
    const address = addressOf(endpoint);
    let node = this.nodes.get(address);
    if (!node) {
      const primary = new Primary(() => this.open(endpoint, this.check.admit));
      this.nodes.set(address, (node = { endpoint, primary }));
    }
    return node;
  }

  /** Records that a slot has a new owner, after a MOVED reply. */
  moved(slot: number, to: ClusterNode): void {
    this.owners[slot] = to;
  }

  /** Asks the cluster for the current owners of the slots. Concurrent calls share one request. */
  refresh(): Promise<void> {
    return (this.refreshing ??= this.askForSlots()
      .then((ranges) => this.adopt(ranges))
      .finally(() => (this.refreshing = undefined)));
  }

  /** Returns a link to every primary that may hold keys, including new ones that own no slot yet. */
  async primaries(): Promise<Link[]> {
    await this.refresh();
    const owners = [...new Set(this.owners)].filter((owner) => owner !== undefined);
    const links = await Promise.all(owners.map(({ primary }) => primary.link()));
    const newcomers = (await this.primariesWithoutSlots(links[0]!)).map((endpoint) =>
      this.nodeAt(endpoint).primary.link(),
    );
    return [...new Set([...links, ...(await Promise.all(newcomers))])];
  }

  private get address(): string {
    return this.target.endpoints.map(addressOf).join(',');
  }

  private open(endpoint: Endpoint, prepare: (link: Link) => Promise<void>): Promise<Link> {
    return Link.open(clientFor(this.target, endpoint), addressOf(endpoint), this.closing, prepare);
  }

  private async askForSlots(): Promise<SlotRange[]> {
    const known = new Map([...this.target.endpoints, ...this.members].map((each) => [addressOf(each), each]));
    const left = [...known.values()];
    const asked = this.members.length === 0 ? left : takeRandom(left, NODES_TO_ASK);
    try {
      return await Promise.any(asked.map((endpoint) => this.slotsAt(endpoint)));
    } catch (error) {
      const errors = (error as AggregateError).errors as unknown[];
      // Prefer the error of a node that answered, because it says more about the problem than an unreachable node does.
      const answer = errors.find((each) => !(each instanceof Outage && each.kind === 'unreachable'));
      if (answer) throw answer;
      const reasons = new Set((errors as Outage[]).map(({ message }) => message));
      throw new Outage('unreachable', asked.map(addressOf).join(','), [...reasons].join('; '));
    }
  }

  /**
   * Asks one node for the slots. It opens a separate link, because the usual one may be blocked behind a large write.
   */
  private async slotsAt(endpoint: Endpoint): Promise<SlotRange[]> {
    let reply: SlotsReply = [];
    const link = await this.open(endpoint, async (link) => {
      const [hello] = await link.send([['hello']]);
      this.check.checkMode(link.address, entriesOf(hello).get('mode'));
      reply = (await link.call('cluster', 'slots')) as SlotsReply;
    });
    link.close();
    if (reply.length === 0) throw new Outage('unreachable', link.address, 'its cluster has no slots assigned');
    return reply.map(([first, last, ...nodes]) => ({
      first,
      last,
      // A reply without a host means the host that was asked.
      endpoints: nodes.map(([host, port]) => ({ host: host?.toString() || endpoint.host, port })),
    }));
  }

  private adopt(ranges: readonly SlotRange[]): void {
    const former = new Set(this.owners);
    this.owners = new Array<ClusterNode | undefined>(16384);
    for (const { first, last, endpoints } of ranges) {
      const owner = this.nodeAt(endpoints[0]!);
      this.owners.fill(owner, first, last + 1);
      former.delete(owner);
    }
    this.members = ranges.flatMap(({ endpoints }) => endpoints);
    // Disconnect from former primaries. This ends the requests that are waiting for one that hangs and has been
    // replaced.
    for (const node of former) node?.primary.disconnect();
  }

  /**
   * Finds primaries that own no slot. A new primary already holds keys while its first slot is migrating to it, but
   * CLUSTER SLOTS does not list it yet.
   */
  private async primariesWithoutSlots(link: Link): Promise<Endpoint[]> {
    const [shards] = await link.send([['cluster', 'shards']]);
    if (isWithheld(shards)) return [];
    if (!Array.isArray(shards)) throw new Outage('busy', link.address, 'it does not list its shards');
    return shards
      .map(entriesOf)
      .filter((shard) => (shard.get('slots') as unknown[]).length === 0)
      .flatMap((shard) => (shard.get('nodes') as unknown[]).map(entriesOf))
      .filter((node) => String(node.get('role')) === 'master' && String(node.get('health')) === 'online')
      .map((node) => ({
        host: String(node.get('endpoint') || node.get('ip')),
        port: Number((this.target.tls && node.get('tls-port')) || node.get('port')),
      }));
  }
}

/** Removes up to `count` random items from `pool`, and returns them. */
function takeRandom<T>(pool: T[], count: number): T[] {
  const draw = (): T => pool.splice(Math.floor(Math.random() * pool.length), 1)[0]!;
  return Array.from({ length: Math.min(count, pool.length) }, draw);
}
