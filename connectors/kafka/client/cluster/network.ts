import { deadline } from '../../../../src/base/deadline.js';
import { KeyshedError } from '../../../../src/base/errors.js';
import { closed } from '../log-errors.js';
import { RetriableFault } from '../protocol/codes.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';
import type { Request } from '../protocol/request.js';
import { ConnectionPool } from './connection-pool.js';
import { backoffMs, type Timing } from './timing.js';

/** On a thread that is always busy, `retry` leaves time for about this many requests before it gives up. */
const RETRY_REQUESTS = 4;

export interface RetryLimits {
  /** How long to keep retrying. The default is `Timing.patienceMs`. */
  readonly patienceMs?: number;
  /** Ends the retries. An attempt that is under way still runs to its end. */
  readonly signal?: AbortSignal;
}

/** Sends and retries requests. It owns the sockets and retry delays of one Log, so closing it ends them all. */
export class Network {
  private readonly pools = new Map<string, ConnectionPool>();
  private readonly sleepers = new Set<() => void>();
  private closedBy: KeyshedError | undefined;

  constructor(
    readonly settings: ConnectionSettings,
    readonly timing: Timing,
  ) {}

  /** Sends the request once. `waitMs` is how long the broker may delay its answer, and is added to the timeout. */
  async send<Reply>(address: string, request: Request<Reply>, waitMs = 0): Promise<Reply> {
    this.checkOpen();
    // Fetches have their own pool, so reading continues even when writers occupy all the other connections.
    const name = request.api === 'Fetch' ? `${address} fetch` : address;
    let pool = this.pools.get(name);
    if (pool === undefined) {
      pool = new ConnectionPool(address, this.settings, this.timing);
      this.pools.set(name, pool);
    }
    return pool.send(request, this.timing.requestMs + waitMs);
  }

  /**
   * Repeats `attempt` while it throws a RetriableFault, and throws KAFKA_UNAVAILABLE when the time is up. `action`
   * follows "Cannot" in that error, such as `list the topics`.
   */
  retry<T>(action: string, attempt: () => Promise<T>, limits: RetryLimits = {}): Promise<T> {
    const { patienceMs = this.timing.patienceMs, signal } = limits;
    let lastFault: RetriableFault | undefined;
    let expired = false;

    const attempts = async (): Promise<T> => {
      for (let failures = 0; ; failures++) {
        signal?.throwIfAborted();
        try {
          return await attempt();
        } catch (error) {
          if (!(error instanceof RetriableFault)) throw error;
          if (error.message !== lastFault?.message)
            this.settings.logger.debug(`Will try again to ${action}: ${error.message}.`);
          lastFault = error;
        }
        await this.sleep(backoffMs(failures));
        if (expired) throw lastFault;
      }
    };

    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        expired = true;
        const message =
          `Cannot ${action}: gave up after ${patienceMs / 1000} s (${lastFault?.message ?? 'no answer'}). ` +
          'Check that the brokers are running and can be reached from here.';
        reject(new KeyshedError('KAFKA_UNAVAILABLE', message, { cause: lastFault }));
      };
      attempts()
        .finally(deadline(patienceMs, giveUp, { requests: RETRY_REQUESTS }))
        .then(resolve, reject);
    });
  }

  /** Waits for `ms`. If the network is closed in the meantime, it throws at once. */
  async sleep(ms: number): Promise<void> {
    this.checkOpen();
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      this.sleepers.add(wake);
    });
    this.checkOpen();
  }

  close(): void {
    this.closedBy ??= closed('log');
    for (const pool of this.pools.values()) pool.close(this.closedBy);
    for (const wake of this.sleepers) wake();
  }

  checkOpen(): void {
    if (this.closedBy !== undefined) throw this.closedBy;
  }
}
