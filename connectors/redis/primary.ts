import { isReply } from './failures.js';
import type { Command, Link } from './link.js';
import { demoted, isReplica } from './server-check.js';

const ROLE_CHECK_INTERVAL_MILLIS = 1000;

export interface Request {
  /** A key that the command acts on, which decides its cluster node. Its other keys must have the same hash tag. */
  readonly key: string;
  /** The command, or a function that builds it from the id of the link that will carry it. */
  readonly command: Command | ((linkId: string) => Command);
}

/**
 * The servers behind one URL: a single server, a primary with sentinels, or a cluster. Each call makes one attempt, and
 * throws an Outage if a retry may succeed.
 */
export interface Deployment {
  /** Returns the replies in the order of the requests. Throws if any reply is an error. */
  send(requests: readonly Request[]): Promise<unknown[]>;
  /** Returns a checked link to each server that may hold keys now. */
  primaries(): Promise<Link[]>;
}

/**
 * A server that accepts writes. Its link is opened on demand, and closed as soon as the server turns out to be a
 * replica.
 */
export class Primary {
  private current: Link | undefined;
  private opening: Promise<Link> | undefined;
  private roleChecked = -Infinity;

  constructor(private readonly open: () => Promise<Link>) {}

  async link(): Promise<Link> {
    if (this.current?.isOpen) return this.current;
    this.opening ??= this.open()
      .then((link) => (this.current = link))
      .finally(() => (this.opening = undefined));
    return this.opening;
  }

  /**
   * Like `Link.send`, but throws an Outage if the server has become a replica. A replica answers reads without any
   * error, so at most once a second the server's role is requested in the same round trip.
   */
  async send(commands: readonly Request['command'][]): Promise<{ address: string; replies: unknown[] }> {
    const link = await this.link();
    const list = commands.map((command) => (typeof command === 'function' ? command(link.id) : command));
    const asksRole = performance.now() - this.roleChecked >= ROLE_CHECK_INTERVAL_MILLIS;
    if (asksRole) {
      this.roleChecked = performance.now();
      list.push(['hello']);
    }
    const replies = await link.send(list);
    if ((asksRole && isReplica(replies.pop())) || replies.some(isReadOnly)) {
      // The next link may reach another server, because it asks the sentinels or resolves the host name again.
      link.close();
      throw demoted(link.address);
    }
    return { address: link.address, replies };
  }

  disconnect(): void {
    this.current?.close();
  }
}

function isReadOnly(reply: unknown): boolean {
  return isReply(reply) && reply.message.startsWith('READONLY');
}
