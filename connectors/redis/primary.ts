import { isReply } from './failures.js';
import type { Command, Link } from './link.js';
import { demoted, isReplica } from './server-check.js';

const ROLE_CHECK_INTERVAL = 1000;

export interface Request {
  /** A key that the command acts on. Any others must have the same hash tag. */
  readonly key: string;
  /** A function is given the id of the link that will carry the command. */
  readonly command: Command | ((linkId: string) => Command);
}

/** The servers behind one URL. Each call is one attempt, and throws an Outage if another may succeed. */
export interface Deployment {
  /** Gives the replies in the order of the requests, none of them an error. */
  send(requests: readonly Request[]): Promise<unknown[]>;
  /** A checked link to each server that may hold keys now. */
  primaries(): Promise<Link[]>;
}

/** A server that takes writes. It is connected to on demand, and given up as soon as it is found to be a replica. */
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

  /** As `Link.send`. A replica answers reads without a word, so now and then the role is asked in the same trip. */
  async send(commands: readonly Request['command'][]): Promise<{ address: string; replies: unknown[] }> {
    const link = await this.link();
    const list = commands.map((command) => (typeof command === 'function' ? command(link.id) : command));
    const asksRole = performance.now() - this.roleChecked >= ROLE_CHECK_INTERVAL;
    if (asksRole) {
      this.roleChecked = performance.now();
      list.push(['hello']);
    }
    const replies = await link.send(list);
    if ((asksRole && isReplica(replies.pop())) || replies.some(isReadOnly)) {
      // The next link may lead elsewhere: the sentinels are asked again, and a name is resolved again.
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
