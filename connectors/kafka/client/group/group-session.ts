import { deadline } from '../../../../src/base/deadline.js';
import { Cluster } from '../cluster/cluster.js';
import { Coordinator } from '../cluster/coordinator.js';
import { Network } from '../cluster/network.js';
import type { Timing } from '../cluster/timing.js';
import { CODE, faultOf, isExpelled, isRetriable } from '../protocol/codes.js';
import {
  heartbeat,
  type Joined,
  joinGroup,
  leaveGroup,
  NO_MEMBERSHIP,
  type Membership,
  type Synced,
  syncGroup,
} from '../protocol/group-requests.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';

/** How long `leave` keeps trying to tell the coordinator. */
const LEAVE_MS = 2000;
const MIN_REQUEST_MS = 2000;

/** Plain data, so that it can be sent to the heartbeat thread. */
export interface SessionSpec {
  readonly group: string;
  readonly sessionTimeout: number;
  readonly brokers: readonly string[];
  readonly timing: Timing;
}

/**
 * Sends one group member's requests to its coordinator, on connections of its own so that no other request delays them.
 * The main thread and the heartbeat thread each have a GroupSession for the same member. Only `leave` retries.
 */
export class GroupSession {
  membership: Membership = NO_MEMBERSHIP;
  readonly network: Network;
  private readonly coordinator: Coordinator;
  /**
   * How long the coordinator may hold back its answer to a join or a sync. After that the request is sent again, which
   * keeps the member in the group. Waiting for the whole rebalance timeout instead would leave the member out for
   * minutes if its connection died silently.
   */
  private readonly holdMs: number;
  /** The first join request, which obtains a member id. `leave` waits for it. */
  private idRequest: Promise<unknown> = Promise.resolve();
  private leaving = false;

  constructor(
    settings: ConnectionSettings,
    private readonly spec: SessionSpec,
  ) {
    const { group, sessionTimeout, brokers, timing } = spec;
    // Give up on a heartbeat early enough that another can be sent before the session times out.
    const requestMs = Math.min(timing.requestMs, Math.max(MIN_REQUEST_MS, sessionTimeout / 3));
    this.network = new Network(settings, { ...timing, requestMs });
    this.coordinator = new Coordinator(new Cluster(this.network, brokers), 'group', group);
    this.holdMs = timing.requestMs + sessionTimeout;
  }

  async join(metadata: Buffer): Promise<Joined> {
    if (this.membership.memberId === '') {
      const idRequest = this.askToJoin(metadata);
      this.idRequest = idRequest.catch(() => undefined);
      const reply = await idRequest;
      if (reply.code !== CODE.memberIdRequired || this.leaving) return reply;
    }
    return this.askToJoin(metadata);
  }

  sync(assignments: readonly [string, Buffer][]): Promise<Synced> {
    return this.coordinator.ask(
      syncGroup(this.spec.group, this.membership, assignments),
      ({ code }) => code,
      this.holdMs,
    );
  }

  heartbeat(): Promise<number> {
    return this.coordinator.ask(heartbeat(this.spec.group, this.membership), (code) => code);
  }

  /**
   * Leaves the group, and ends any request in progress. If the coordinator cannot be reached in time, it removes the
   * member when the session times out.
   */
  async leave(): Promise<void> {
    this.leaving = true;
    const cancel = deadline(LEAVE_MS, () => this.network.close());
    // Wait for the member id, so that it can be given back. An unused id delays every rebalance until it times out.
    await this.idRequest;
    const { memberId } = this.membership;
    const action = `leave group "${this.spec.group}"`;
    const attempt = async (): Promise<void> => {
      const code = await this.coordinator.ask(leaveGroup(this.spec.group, memberId), (own) => own);
      if (isRetriable(code)) throw faultOf(code, action);
    };
    if (memberId !== '') await this.network.retry(action, attempt).catch(() => undefined);
    cancel();
    this.network.close();
  }

  private async askToJoin(metadata: Buffer): Promise<Joined> {
    const { group, sessionTimeout } = this.spec;
    const request = joinGroup(group, sessionTimeout, this.membership.memberId, metadata);
    const reply = await this.coordinator.ask(request, ({ code }) => code, this.holdMs);
    const { code, memberId, generation } = reply;
    if (code === CODE.none || code === CODE.memberIdRequired) this.membership = { memberId, generation };
    else if (isExpelled(code)) this.membership = NO_MEMBERSHIP;
    return reply;
  }
}
