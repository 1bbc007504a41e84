import { randomUUID } from 'node:crypto';
import { isIP } from 'node:net';
import { Redis, type RedisOptions } from 'ioredis';
import { deadline } from '../../src/base/deadline.js';
import { failureOf, isReply, Outage, reasonOf } from './failures.js';
import type { Endpoint, RedisTarget } from './redis-url.js';

const CONNECT_TIMEOUT_MILLIS = 4000;
/** A link is ended if its server sends nothing for this long while a reply is due. */
const REPLY_TIMEOUT_MILLIS = 30_000;

export type Command = readonly [name: string, ...args: (string | number | Buffer)[]];

type ClientOptions = Omit<RedisOptions, 'replyMapping'>;

export function newClient(target: RedisTarget, options: ClientOptions): Redis {
  const client = new Redis({
    ...target.credentials,
    family: target.family,
    lazyConnect: true,
    protocol: 2,
    // A Redis that is still loading its data answers LOADING, and that is retried like any other outage.
    enableReadyCheck: false,
    // By default ioredis reconnects, queues and resends on its own. That could reorder our commands, and send them to a
    // server that has not been checked.
    retryStrategy: null,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    // A Link has its own deadlines. Those of ioredis would also count the time in which our thread is blocked.
    connectTimeout: 0,
    disconnectTimeout: 100,
    ...options,
  });
  // Without a listener, ioredis would print any error that arrives after the link has ended.
  return client.on('error', () => {});
}

export function clientFor(target: RedisTarget, { host, port }: Endpoint): Redis {
  return newClient(target, { host, port, ...(target.tls && { tls: isIP(host) ? {} : { servername: host } }) });
}

/**
 * One socket to one server. A link never reconnects, so a check of its server stays valid for as long as the link is
 * open.
 */
export class Link {
  readonly id = randomUUID();
  /** Why the link has ended, once it has. */
  private ending: { cause: unknown } | undefined;
  private readonly ended: Promise<void>;
  private announceEnd!: () => void;
  /** How many calls of `send` wait for their replies. */
  private unanswered = 0;
  private cancelReplyDeadline: (() => void) | undefined;

  /**
   * Connects `client` and runs `prepare` on the new link. It throws if both are not done within CONNECT_TIMEOUT_MILLIS.
   * Aborting `closing` ends the link, at any time.
   */
  static async open(
    client: Redis,
    address: string,
    closing: AbortSignal,
    prepare: (link: Link) => Promise<void>,
  ): Promise<Link> {
    closing.throwIfAborted();
    const link = new Link(client, address, closing);
    const cancel = deadline(CONNECT_TIMEOUT_MILLIS, () => link.end(new Error('it does not answer')), { requests: 2 });
    try {
      await Promise.race([client.connect().catch((error: unknown) => link.end(error)), link.ended]);
      if (link.ending) {
        const { cause } = link.ending;
        throw new Outage(isReply(cause) ? 'turned away' : 'unreachable', address, reasonOf(cause));
      }
      client.stream.on('data', link.restartReplyDeadline);
      await prepare(link);
      return link;
    } catch (error) {
      link.close();
      throw error;
    } finally {
      cancel();
    }
  }

  private constructor(
    private readonly client: Redis,
    /** How messages refer to the server. */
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

  /**
   * Sends the commands in one round trip. Strings come back as Buffers. An error reply is returned in its place among
   * the replies; only a lost connection throws.
   */
  async send(commands: readonly Command[]): Promise<unknown[]> {
    if (this.ending) throw this.lost(undefined);
    const pipeline = this.client.pipeline();
    for (const [name, ...args] of commands) pipeline.callBuffer(name, args);
    if (this.unanswered++ === 0) this.restartReplyDeadline();
    const replies = await pipeline.exec().finally(() => {
      if (--this.unanswered === 0) this.cancelReplyDeadline?.();
    });
    return replies!.map(([error, reply]) => {
      if (error && !isReply(error)) throw this.lost(error);
      return error ?? reply;
    });
  }

  /** Sends one command, and throws if the reply is an error. */
  async call(...command: Command): Promise<unknown> {
    const [reply] = await this.send([command]);
    if (isReply(reply)) throw failureOf(this.address, reply);
    return reply;
  }

  readonly close = (): void => this.end(new Error('the connection was closed'));

  private readonly restartReplyDeadline = (): void => {
    this.cancelReplyDeadline?.();
    if (this.unanswered === 0) return;
    const expire = (): void => this.end(new Error(`it has not answered for ${REPLY_TIMEOUT_MILLIS / 1000} s`));
    this.cancelReplyDeadline = deadline(REPLY_TIMEOUT_MILLIS, expire);
  };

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

/** Converts a reply in which names and values alternate to a Map. An error reply gives an empty Map. */
export function entriesOf(reply: unknown): Map<string, unknown> {
  const entries = new Map<string, unknown>();
  if (Array.isArray(reply)) for (let at = 0; at < reply.length; at += 2) entries.set(String(reply[at]), reply[at + 1]);
  return entries;
}
