import { deadline } from '../../../../src/base/deadline.js';
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import { Unanswered } from '../protocol/codes.js';
import { BrokerConnection, type ConnectionSettings } from '../protocol/kafkajs.js';
import { checkVersions, type Request } from '../protocol/request.js';
import type { Timing } from './timing.js';

const MAX_CONNECTIONS = 32;

/**
 * The connections to one broker. A broker handles the requests of a connection one at a time, so each request borrows a
 * connection for itself. Otherwise a commit could wait behind another writer's slow produce request.
 */
export class ConnectionPool {
  private readonly busy = new Set<BrokerConnection>();
  private readonly idle: BrokerConnection[] = [];
  private readonly waiting: (() => void)[] = [];
  private borrowers = 0;
  private closedBy: KeyshedError | undefined;

  constructor(
    private readonly address: string,
    private readonly settings: ConnectionSettings,
    private readonly timing: Timing,
  ) {}

  /** Sends the request once, without retries. Throws Unanswered for any network failure. */
  async send<Reply>(request: Request<Reply>, timeoutMs: number): Promise<Reply> {
    if (this.borrowers < MAX_CONNECTIONS) this.borrowers++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      if (this.closedBy !== undefined) throw this.closedBy;
      return await this.borrow(request, timeoutMs);
    } finally {
      const next = this.waiting.shift();
      if (next === undefined) this.borrowers--;
      else next();
    }
  }

  close(reason: KeyshedError): void {
    this.closedBy = reason;
    for (const connection of [...this.busy, ...this.idle]) connection.close(reason);
  }

  private async borrow<Reply>(request: Request<Reply>, timeoutMs: number): Promise<Reply> {
    // Take the most recently used connection, so that the extra ones from a burst stay idle until the broker closes
    // them.
    let reused = this.idle.pop();
    for (; reused?.isUsable === false; reused = this.idle.pop())
      reused.close(new Error('its login is about to expire'));
    const connection = reused ?? new BrokerConnection(this.address, this.settings);
    this.busy.add(connection);
    try {
      if (reused === undefined) {
        checkVersions(this.address, await within(this.timing.connectMs, connection, connection.connect()));
      }
      const reply = await within(timeoutMs, connection, connection.send(request));
      this.idle.push(connection);
      return reply;
    } catch (error) {
      // Close the idle connections too. If the broker is gone, each would otherwise need its own timeout to find out.
      for (const suspect of [connection, ...this.idle.splice(0)]) suspect.close(error as Error);
      if (error instanceof KeyshedError) throw error;
      throw new Unanswered(`${this.address}: ${reasonOf(error)}`, { cause: error });
    } finally {
      this.busy.delete(connection);
    }
  }
}

/** Waits for `work`, and makes it fail by closing the connection if it takes longer than `ms`. */
function within<T>(ms: number, connection: BrokerConnection, work: Promise<T>): Promise<T> {
  return work.finally(deadline(ms, () => connection.close(new Error(`no answer in ${ms / 1000} s`))));
}

/**
 * Falls back to the error's code: when all addresses of a host name refuse a connection, Node's error has no message.
 */
function reasonOf(error: unknown): string {
  return messageOf(error) || String((error as NodeJS.ErrnoException).code);
}
