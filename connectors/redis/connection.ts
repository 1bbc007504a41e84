import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { KeyshedError } from '../../src/base/errors.js';
import type { Logger } from '../../src/base/logger.js';
import { ClusterNodes } from './cluster-nodes.js';
import { Cluster } from './cluster.js';
import { Outage, refusal } from './failures.js';
import type { Deployment, Request } from './primary.js';
import { addressOf, type RedisTarget } from './redis-url.js';
import { ServerCheck } from './server-check.js';
import { behindSentinels, standalone } from './single-primary.js';

const WARNING_INTERVAL_MILLIS = 10_000;

/**
 * The connection to the Redis servers behind one URL. It retries through outages, so every request must be safe to
 * repeat.
 */
export class RedisConnection {
  private readonly closing = new AbortController();
  private readonly deployment: Deployment;
  private lastWarning = -Infinity;

  /**
   * Connects to every primary and checks it. It waits for a busy server, but fails within seconds if one is unreachable
   * or unsuitable. The error names the server's address, and never a password.
   */
  static async open(target: RedisTarget, logger: Logger): Promise<RedisConnection> {
    const connection = new RedisConnection(target, logger);
    try {
      await connection.run((deployment) => deployment.primaries().catch((error) => failAtStart(error, target)));
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  private constructor(
    readonly target: RedisTarget,
    private readonly logger: Logger,
  ) {
    const { signal } = this.closing;
    // Each link listens to this signal, and a cluster can have any number of links.
    setMaxListeners(0, signal);
    const check = new ServerCheck(target, logger);
    if (target.mode === 'cluster') this.deployment = new Cluster(new ClusterNodes(target, check, signal));
    else this.deployment = (target.mode === 'sentinel' ? behindSentinels : standalone)(target, check, signal);
  }

  /** Runs `attempt`, and repeats it after each Outage until it succeeds or the connection is closed. */
  async run<R>(attempt: (deployment: Deployment) => Promise<R>): Promise<R> {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt(this.deployment);
      } catch (error) {
        if (this.closing.signal.aborted) {
          const address = this.target.endpoints.map(addressOf).join(',');
          throw new KeyshedError('REDIS_UNAVAILABLE', `The connection to Redis at ${address} was closed.`);
        }
        if (!(error instanceof Outage)) throw error;
        this.warn(error);
        await sleep(Math.min(20 * 2 ** failures, 500));
      }
    }
  }

  /**
   * Sends the requests in one round trip to each server, and returns their replies in order. Strings come back as
   * Buffers.
   */
  async batch(requests: readonly Request[]): Promise<unknown[]> {
    return requests.length === 0 ? [] : this.run((deployment) => deployment.send(requests));
  }

  close(): void {
    this.closing.abort();
  }

  private warn({ address, message }: Outage): void {
    if (performance.now() - this.lastWarning < WARNING_INTERVAL_MILLIS) return;
    this.lastWarning = performance.now();
    this.logger.warn(`Waiting for Redis at ${address}: ${message}.`);
  }
}

/** Turns an outage during the first connection into a permanent error, unless the server is only busy. */
function failAtStart(error: unknown, target: RedisTarget): never {
  if (!(error instanceof Outage) || error.kind === 'busy') throw error;
  if (error.kind === 'turned away') throw refusal(error.address, `refused the connection: ${error.message}.`);
  throw new KeyshedError(
    'REDIS_UNAVAILABLE',
    `Cannot reach Redis at ${error.address}: ${error.message}. ${remedyFor(error.message, target)}`,
  );
}

/**
 * Suggests a remedy for a failed connection. A TLS mismatch has no clear error: Redis closes a plain connection to its
 * TLS port, and may never answer a TLS handshake on its plain port.
 */
function remedyFor(reason: string, { tls }: RedisTarget): string {
  if (/does not match certificate/.test(reason)) return 'Use a host name that its certificate holds.';
  if (/certificate required|bad certificate/.test(reason)) return 'Set its tls-auth-clients to optional or no.';
  if (/self.signed|verify the first|issuer/.test(reason))
    return "Name its authority's certificate in NODE_EXTRA_CA_CERTS.";
  const general = 'Check that it runs, and check KEYSHED_REDIS_URL.';
  const mayBeTls = tls ? /does not answer|TLS|SSL|ECONNRESET/ : /closed|ECONNRESET|EPIPE/;
  return mayBeTls.test(reason) ? `${general} A TLS port needs rediss in the URL, and any other redis.` : general;
}
