import { findCoordinator } from '../protocol/admin-requests.js';
import { CODE, faultOf, isPassing } from '../protocol/codes.js';
import type { Request } from '../protocol/request.js';
import { formatAddress } from './address.js';
import type { Cluster } from './cluster.js';

/** The broker that keeps a group or a transactional id. It is looked up once, and again only after a fault. */
export class Coordinator {
  private address: string | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly kind: 'group' | 'transaction',
    private readonly id: string,
  ) {}

  /** Tries once. `codeOf` picks the reply's error code, which the caller still has to act on. */
  async ask<Reply>(request: Request<Reply>, codeOf: (reply: Reply) => number, waitMs = 0): Promise<Reply> {
    const address = (this.address ??= await this.find());
    try {
      const reply = await this.cluster.network.send(address, request, waitMs);
      const code = codeOf(reply);
      if (isPassing(code) && code !== CODE.concurrentTransactions) this.doubt();
      return reply;
    } catch (error) {
      this.doubt(address);
      throw error;
    }
  }

  private doubt(silent?: string): void {
    this.address = undefined;
    this.cluster.askAnother(silent);
  }

  private async find(): Promise<string> {
    const { errorCode, coordinator } = await this.cluster.ask(findCoordinator(this.kind, this.id));
    if (errorCode === CODE.none) return formatAddress(coordinator);
    this.doubt();
    throw faultOf(errorCode, `find the coordinator of ${this.kind} "${this.id}"`);
  }
}
