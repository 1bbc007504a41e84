import { randomUUID } from 'node:crypto';
import { isIP } from 'node:net';
import { Redis, type RedisOptions } from 'ioredis';
import { failureOf, isReply, Outage, reasonOf } from './failures.js';
import type { Endpoint, RedisTarget } from './redis-url.js';

const CONNECT_TIMEOUT = 4000;
const REPLY_TIMEOUT = 30_000;

export type Command = readonly [name: string, ...args: (string | number | Buffer)[]];

type ClientOptions = Omit<RedisOptions, 'replyMapping'>;

export function newClient(target: RedisTarget, options: ClientOptions): Redis {
  const client = new Redis({
    ...target.credentials,
    family: target.family,
    lazyConnect: true,
    protocol: 2,
    // A Redis that is still loading answers LOADING, which is waited out like any outage.
    enableReadyCheck: false,
    // ioredis would reconnect, queue and resend by itself: out of order with our commands, to a server not yet checked.
    retryStrategy: null,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    socketTimeout: REPLY_TIMEOUT,
    disconnectTimeout: 100,
    ...options,
  });
  // Without a listener, ioredis prints an error that comes after its link has ended.
  return client.on('error', () => {});
}

export function clientFor(target: RedisTarget, { host, port }: Endpoint): Redis {
  return newClient(target, { host, port, ...(target.tls && { tls: isIP(host) ? {} : { servername: host } }) });
}

/** One socket to one server. It never reconnects, so what was learnt about that server holds as long as it lasts. */
export class Link {
  readonly id = randomUUID();
  /** Why the link has ended, once it has. */
  private ending: { cause: unknown } | undefined;
  private readonly ended: Promise<void>;
  private announceEnd!: () => void;

  /** Connects `client` and runs `prepare`, within seconds or not at all. `closing` ends the link at any time. */
  static async open(
    client: Redis,
    address: string,
    closing: AbortSignal,
    prepare: (link: Link) => Promise<void>,
  ): Promise<Link> {
    closing.throwIfAborted();
    const link = new Link(client, address, closing);
    const timer = setTimeout(() => link.end(new Error('it does not answer')), CONNECT_TIMEOUT);
    try {
      await Promise.race([client.connect().catch((error: unknown) => link.end(error)), link.ended]);
      if (link.ending) {
        const { cause } = link.ending;
        throw new Outage(isReply(cause) ? 'turned away' : 'unreachable', address, reasonOf(cause));
      }
      await prepare(link);
      return link;
    } catch (error) {
      link.close();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  private constructor(
    private readonly client: Redis,
    /** What messages call the server. */
    public address: string,
    private readonly closing: AbortSignal,
  ) {
    this.ended = new Promise((resolve) => (this.announceEnd = resolve));
    client.on('error', this.end).on('end', this.close);
    closing.addEventListener('abort', this.close);
  }

  get isOpen(): boolean {
    return !this.ending;
  }

  /** Sends the commands in one round trip. Text comes as bytes, and an error that the server gives is a reply too. */
  async send(commands: readonly Command[]): Promise<unknown[]> {
    if (this.ending) throw this.lost(undefined);
    const pipeline = this.client.pipeline();
    for (const [name, ...args] of commands) pipeline.callBuffer(name, args);
    return (await pipeline.exec())!.map(([error, reply]) => {
      if (error && !isReply(error)) throw this.lost(error);
      return error ?? reply;
    });
  }

  async call(...command: Command): Promise<unknown> {
    const [reply] = await this.send([command]);
    if (isReply(reply)) throw failureOf(this.address, reply);
    return reply;
  }

  readonly close = (): void => this.end(new Error('the connection was closed'));

  private readonly end = (cause: unknown): void => {
    if (this.ending) return;
    this.ending = { cause };
    this.closing.removeEventListener('abort', this.close);
    this.client.off('error', this.end).off('end', this.close);
    if (this.client.status !== 'end') this.client.disconnect();
    this.announceEnd();
  };

  private lost(error: unknown): Outage {
    return new Outage('unreachable', this.address, reasonOf(this.ending?.cause ?? error));
  }
}

/** A reply of the form name, value, name, value… An error has no entries. */
export function entriesOf(reply: unknown): Map<string, unknown> {
  const entries = new Map<string, unknown>();
  if (Array.isArray(reply)) for (let at = 0; at < reply.length; at += 2) entries.set(String(reply[at]), reply[at + 1]);
  return entries;
}
