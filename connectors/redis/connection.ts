import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { KeyshedError, messageOf } from '../../src/base/errors.js';
import type { Logger } from '../../src/base/logger.js';

const CONNECT_TIMEOUT = 4000;
const REPLY_TIMEOUT = 30_000;
const WARNING_INTERVAL = 10_000;

/** Replies that a restart, a failover or an operator can end. Any other reply error is final. */
const PASSING = /^(LOADING|BUSY|OOM|READONLY|MASTERDOWN|MISCONF|NOREPLICAS|TRYAGAIN|CLUSTERDOWN)\b/;

/** One connection, and the patience to wait for it. All that is sent through it must be safe to repeat. */
export class RedisConnection {
  /** Changes with each new socket. */
  session = '';
  private closed = false;
  private lastWarning = -Infinity;
  private socketError: unknown;

  /** Fails within seconds, with the server's address but not its password, if it cannot be used. */
  static async open(url: string, logger: Logger): Promise<RedisConnection> {
    const connection = new RedisConnection(addressOf(url), url, logger);
    const timeout = new AbortController();
    try {
      await Promise.race([
        connection.client.connect(),
        sleep(CONNECT_TIMEOUT, undefined, { signal: timeout.signal }).then(() =>
          Promise.reject(new Error('it does not answer')),
        ),
      ]);
      // ioredis reports a database that does not exist only as an event, and goes on in database 0.
      if (connection.socketError) throw connection.socketError;
      return connection;
    } catch (error) {
      connection.close();
      const cause = connection.socketError ?? error;
      if (isReply(cause)) throw connection.refusal(cause);
      throw new KeyshedError(
        'REDIS_UNAVAILABLE',
        `Cannot reach Redis at ${connection.address}: ${reasonOf(cause)}. Check that it runs, and check KEYSHED_REDIS_URL.`,
      );
    } finally {
      timeout.abort();
    }
  }

  private readonly client: Redis;

  private constructor(
    readonly address: string,
    url: string,
    private readonly logger: Logger,
  ) {
    this.client = new Redis(url, {
      lazyConnect: true,
      protocol: 2,
      // A Redis that is still loading answers LOADING, which `run` waits out.
      enableReadyCheck: false,
      // ioredis would queue and resend commands by itself, out of order with ours. Here they fail, and `run` repeats them.
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      socketTimeout: REPLY_TIMEOUT,
      disconnectTimeout: 100,
      retryStrategy: (attempt): number => Math.min(attempt * 50, 1000),
      reconnectOnError: (error): boolean => error.message.startsWith('READONLY'),
    });
    this.client.on('connect', () => (this.session = randomUUID()));
    this.client.on('error', (error: unknown) => (this.socketError = error));
  }

  /** Repeats `request` until Redis answers it. */
  async run<R>(request: (client: Redis) => Promise<R>): Promise<R> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await request(this.client);
      } catch (error) {
        if (this.closed)
          throw new KeyshedError('REDIS_UNAVAILABLE', `The connection to Redis at ${this.address} was closed.`);
        if (isReply(error) && !PASSING.test(error.message)) throw this.refusal(error);
        this.warn(isReply(error) ? error : (this.socketError ?? error));
        await sleep(Math.min(20 * 2 ** attempt, 500));
      }
    }
  }

  /** Sends the commands in one round trip and gives their replies, with text as bytes. */
  batch(commands: readonly (readonly [name: string, ...args: (string | number | Buffer)[]])[]): Promise<unknown[]> {
    return this.run(async (client) => {
      const pipeline = client.pipeline();
      for (const [name, ...args] of commands) pipeline.callBuffer(name, args);
      return (await pipeline.exec())!.map(([error, reply]) => {
        if (error) throw error;
        return reply;
      });
    });
  }

  close(): void {
    this.closed = true;
    this.client.disconnect();
  }

  private warn(error: unknown): void {
    if (performance.now() - this.lastWarning < WARNING_INTERVAL) return;
    this.lastWarning = performance.now();
    this.logger.warn(`Waiting for Redis at ${this.address}: ${reasonOf(error)}.`);
  }

  /** The cause is left out, because ioredis attaches the command to it, and that may hold the password. */
  private refusal(error: Error): KeyshedError {
    const reply = error.message.replace(/, with args beginning with.*/s, '');
    return new KeyshedError('REDIS_REFUSED', `Redis at ${this.address} refused a request: ${reply}`);
  }
}

function isReply(error: unknown): error is Error {
  return error instanceof Error && error.name === 'ReplyError';
}

/** A failure to connect to a name with several addresses has a code and no message. */
function reasonOf(error: unknown): string {
  return (messageOf(error) || String((error as { code?: unknown }).code)).replace(/\.$/, '');
}

function addressOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (
    parsed &&
    /^rediss?:$/.test(parsed.protocol) &&
    parsed.hostname &&
    /^(\/\d*)?$/.test(parsed.pathname) &&
    !parsed.hash
  ) {
    return `${parsed.hostname}:${parsed.port || 6379}`;
  }
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    'The Redis URL must look like redis://host:6379 or rediss://user:password@host:6379/0, with special characters ' +
      'in the password percent-encoded. It is not shown here, as it may hold a password.',
  );
}
