import { findCoordinator } from '../protocol/admin-requests.js';
import { CODE, faultOf, isRetriable } from '../protocol/codes.js';
import type { Request } from '../protocol/request.js';
import { formatAddress } from './address.js';
import type { Cluster } from './cluster.js';

/**
 * Sends requests to the coordinator of a group or a transactional id, which is the broker that manages it. The
 * coordinator's address is cached, and looked up again after a failure.
 */
export class Coordinator {
  private address: string | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly kind: 'group' | 'transaction',
    private readonly id: string,
  ) {}

  /** Sends the request once. `codeOf` extracts the reply's error code, which the caller must still handle. */
  async ask<Reply>(request: Request<Reply>, codeOf: (reply: Reply) => number, waitMs = 0): Promise<Reply> {
    const address = (this.address ??= await this.find());
    try {
      const reply = await this.cluster.network.send(address, request, waitMs);
      const code = codeOf(reply);
      if (isRetriable(code) && code !== CODE.concurrentTransactions) this.forgetAddress();
      return reply;
    } catch (error) {
      this.forgetAddress(address);
      throw error;
    }
  }

  /** Makes the next request look the coordinator up again, through another broker that is not `unreachable`. */
  private forgetAddress(unreachable?: string): void {
    this.address = undefined;
    this.cluster.askAnother(unreachable);
  }

  private async find(): Promise<string> {
    const { errorCode, coordinator } = await this.cluster.ask(findCoordinator(this.kind, this.id));
    if (errorCode === CODE.none) return formatAddress(coordinator);
    this.forgetAddress();
    throw faultOf(errorCode, `find the coordinator of ${this.kind} "${this.id}"`);
  }
}
