import { isWithheld, Outage } from './failures.js';
import { clientFor, entriesOf, Link } from './link.js';
import { Primary } from './primary.js';
import { addressOf, type Endpoint, type RedisTarget } from './redis-url.js';
import type { ServerCheck } from './server-check.js';

/** How many nodes a refresh asks at once. The first answer counts, so a dead node costs no time. */
const ASKED = 3;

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

/** Which node of a cluster serves which slot, as last heard. It may be out of date; the nodes then redirect. */
export class ClusterNodes {
  private readonly nodes = new Map<string, ClusterNode>();
  private owners: (ClusterNode | undefined)[] = [];
  /** Replicas too, since they are all that is left to ask when the only primary has died. */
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

  moved(slot: number, to: ClusterNode): void {
    this.owners[slot] = to;
  }

  refresh(): Promise<void> {
    return (this.refreshing ??= this.askForSlots()
      .then((ranges) => this.adopt(ranges))
      .finally(() => (this.refreshing = undefined)));
  }

  async primaries(): Promise<Link[]> {
    await this.refresh();
    const owners = [...new Set(this.owners)].filter((owner) => owner !== undefined);
    const links = await Promise.all(owners.map(({ primary }) => primary.link()));
    const newcomers = (await this.withoutSlots(links[0]!)).map((endpoint) => this.nodeAt(endpoint).primary.link());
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
    const asked = this.members.length === 0 ? left : drawn(left, ASKED);
    try {
      return await Promise.any(asked.map((endpoint) => this.slotsAt(endpoint)));
    } catch (error) {
      const errors = (error as AggregateError).errors as unknown[];
      // A node that answers says more about what is wrong than one that does not.
      const answer = errors.find((each) => !(each instanceof Outage && each.kind === 'unreachable'));
      if (answer) throw answer;
      const reasons = new Set((errors as Outage[]).map(({ message }) => message));
      throw new Outage('unreachable', asked.map(addressOf).join(','), [...reasons].join('; '));
    }
  }

  /** On a link of its own, because the one for requests may be held up behind a large write. */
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
      // A node with no host is to be reached where the question went.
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
    // This frees the requests that wait for a primary which hangs and has been replaced.
    for (const node of former) node?.primary.disconnect();
  }

  /** A new primary holds keys while its first slot is still on the way, and CLUSTER SLOTS does not list it yet. */
  private async withoutSlots(link: Link): Promise<Endpoint[]> {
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

/** Takes up to `count` items out of `pool` at random. */
function drawn<T>(pool: T[], count: number): T[] {
  const draw = (): T => pool.splice(Math.floor(Math.random() * pool.length), 1)[0]!;
  return Array.from({ length: Math.min(count, pool.length) }, draw);
}
