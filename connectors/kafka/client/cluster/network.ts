import { KeyshedError } from '../../../../src/base/errors.js';
import { closed } from '../log-errors.js';
import { PassingFault } from '../protocol/codes.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';
import type { Request } from '../protocol/request.js';
import { ConnectionPool } from './connection-pool.js';
import { backoffMs, deadline, type Timing } from './timing.js';

export interface RetryLimits {
  readonly patienceMs?: number;
  /** Ends the retries. An attempt that is under way still runs to its end. */
  readonly signal?: AbortSignal;
}

/** Owns every socket and timer of one Log, so that closing it leaves none. */
export class Network {
  private readonly pools = new Map<string, ConnectionPool>();
  private readonly sleepers = new Set<() => void>();
  private closedBy: KeyshedError | undefined;

  constructor(
    readonly settings: ConnectionSettings,
    readonly timing: Timing,
  ) {}

  /** Tries once. `waitMs` is how long the request asks the broker to hold its answer back. */
  async send<Reply>(address: string, request: Request<Reply>, waitMs = 0): Promise<Reply> {
    this.checkOpen();
    // Fetches have connections of their own, so reading goes on while writers take up all theirs.
    const name = request.api === 'Fetch' ? `${address} fetch` : address;
    let pool = this.pools.get(name);
    if (pool === undefined) {
      pool = new ConnectionPool(address, this.settings, this.timing);
      this.pools.set(name, pool);
    }
    return pool.send(request, this.timing.requestMs + waitMs);
  }

  /** Repeats `attempt` while it throws a PassingFault, up to a deadline. `action` follows "Cannot". */
  retry<T>(action: string, attempt: () => Promise<T>, limits: RetryLimits = {}): Promise<T> {
    const { patienceMs = this.timing.patienceMs, signal } = limits;
    let lastFault: PassingFault | undefined;
    let expired = false;

    const attempts = async (): Promise<T> => {
      for (let failures = 0; ; failures++) {
        signal?.throwIfAborted();
        try {
          return await attempt();
        } catch (error) {
          if (!(error instanceof PassingFault)) throw error;
          if (error.message !== lastFault?.message)
            this.settings.logger.debug(`Will try again to ${action}: ${error.message}.`);
          lastFault = error;
        }
        await this.sleep(backoffMs(failures));
        if (expired) throw lastFault;
      }
    };

    return new Promise((resolve, reject) => {
      const cancel = deadline(patienceMs, () => {
        expired = true;
        const message =
          `Cannot ${action}: gave up after ${patienceMs / 1000} s (${lastFault?.message ?? 'no answer'}). ` +
          'Check that the brokers are running and can be reached from here.';
        reject(new KeyshedError('KAFKA_UNAVAILABLE', message, { cause: lastFault }));
      });
      attempts().finally(cancel).then(resolve, reject);
    });
  }

  /** Throws if the network is closed meanwhile. */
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
