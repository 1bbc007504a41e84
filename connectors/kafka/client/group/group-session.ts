import { Cluster } from '../cluster/cluster.js';
import { Coordinator } from '../cluster/coordinator.js';
import { Network } from '../cluster/network.js';
import { deadline, type Timing } from '../cluster/timing.js';
import { CODE, faultOf, isExpelled, isPassing } from '../protocol/codes.js';
import {
  heartbeat,
  type Joined,
  joinGroup,
  leaveGroup,
  NO_SEAT,
  type Seat,
  type Synced,
  syncGroup,
} from '../protocol/group-requests.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';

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
 * One member's calls to its coordinator, on connections that nothing else can hold up. The main thread and the
 * heartbeat thread each have one for the same seat. Only `leave` retries.
 */
export class GroupSession {
  seat: Seat = NO_SEAT;
  readonly network: Network;
  private readonly coordinator: Coordinator;
  /**
   * A join or a sync that is held for longer is sent again, which keeps the member's place. Waiting for the whole
   * rebalance timeout would leave the member out for minutes when a connection dies in silence.
   */
  private readonly holdMs: number;
  private naming: Promise<unknown> = Promise.resolve();
  private leaving = false;

  constructor(
    settings: ConnectionSettings,
    private readonly spec: SessionSpec,
  ) {
    const { group, sessionTimeout, brokers, timing } = spec;
    // A heartbeat on a dead connection has to be given up while there is still time for another.
    const requestMs = Math.min(timing.requestMs, Math.max(MIN_REQUEST_MS, sessionTimeout / 3));
    this.network = new Network(settings, { ...timing, requestMs });
    this.coordinator = new Coordinator(new Cluster(this.network, brokers), 'group', group);
    this.holdMs = timing.requestMs + sessionTimeout;
  }

  async join(metadata: Buffer): Promise<Joined> {
    if (this.seat.memberId === '') {
      const naming = this.askToJoin(metadata);
      this.naming = naming.catch(() => undefined);
      const reply = await naming;
      if (reply.code !== CODE.memberIdRequired || this.leaving) return reply;
    }
    return this.askToJoin(metadata);
  }

  sync(assignments: readonly [string, Buffer][]): Promise<Synced> {
    return this.coordinator.ask(syncGroup(this.spec.group, this.seat, assignments), ({ code }) => code, this.holdMs);
  }

  heartbeat(): Promise<number> {
    return this.coordinator.ask(heartbeat(this.spec.group, this.seat), (code) => code);
  }

  /** Also ends whatever call is under way. If the coordinator cannot be told in time, the session times out there. */
  async leave(): Promise<void> {
    this.leaving = true;
    const cancel = deadline(LEAVE_MS, () => this.network.close());
    // An id that was handed out holds up every rebalance until it is used, given back or timed out.
    await this.naming;
    const { memberId } = this.seat;
    const action = `leave group "${this.spec.group}"`;
    const attempt = async (): Promise<void> => {
      const code = await this.coordinator.ask(leaveGroup(this.spec.group, memberId), (own) => own);
      if (isPassing(code)) throw faultOf(code, action);
    };
    if (memberId !== '') await this.network.retry(action, attempt).catch(() => undefined);
    cancel();
    this.network.close();
  }

  private async askToJoin(metadata: Buffer): Promise<Joined> {
    const { group, sessionTimeout } = this.spec;
    const request = joinGroup(group, sessionTimeout, this.seat.memberId, metadata);
    const reply = await this.coordinator.ask(request, ({ code }) => code, this.holdMs);
    const { code, memberId, generation } = reply;
    if (code === CODE.none || code === CODE.memberIdRequired) this.seat = { memberId, generation };
    else if (isExpelled(code)) this.seat = NO_SEAT;
    return reply;
  }
}
