import { Wakeup } from '../../../../src/base/wakeup.js';
import type { GroupMember, GroupOptions } from '../../../../src/contracts/log.js';
import type { Cluster } from '../cluster/cluster.js';
import { backoffMs } from '../cluster/timing.js';
import { checkGroupOptions } from '../log-errors.js';
import { CODE, faultOf, isExpelled, isOutdated, RetriableFault } from '../protocol/codes.js';
import { type Joined, NO_MEMBERSHIP, type Membership } from '../protocol/group-requests.js';
import { GroupSession, type SessionSpec } from './group-session.js';
import type { HeartbeatThread } from './heartbeat-thread.js';

/**
 * A member learns of a rebalance only from a heartbeat's answer, so heartbeats are sent far more often than the session
 * timeout requires.
 */
const HEARTBEAT_MS = 400;
const WARN_EVERY_MS = 30_000;

/**
 * One member of a Kafka group. It joins, gets its assignment, sends heartbeats until a rebalance begins, and joins
 * again.
 *
 * These heartbeats serve to learn of rebalances. The heartbeat thread sends additional ones, which keep the member in
 * the group while the main thread is blocked.
 */
export class KafkaMember implements GroupMember {
  private readonly spec: SessionSpec;
  private readonly session: GroupSession;
  private readonly wakeup = new Wakeup();
  /** Resolves the pending calls of `confirm`, oldest first. Each waits for a heartbeat that was sent after the call. */
  private readonly unconfirmed: (() => void)[] = [];
  private left: Promise<void> | undefined;
  private readonly warnedAt = { expelled: -Infinity, outage: -Infinity };

  constructor(
    private readonly cluster: Cluster,
    private readonly thread: HeartbeatThread,
    private readonly options: GroupOptions,
    private readonly onLeft: () => void,
  ) {
    const { group, sessionTimeout } = options;
    this.spec = { group, sessionTimeout, brokers: cluster.addresses, timing: cluster.network.timing };
    this.session = new GroupSession(cluster.network.settings, this.spec);
    queueMicrotask(() => void this.run().catch((error: unknown) => this.fail(error)));
  }

  get group(): string {
    return this.spec.group;
  }

  get membership(): Membership {
    return this.session.membership;
  }

  confirm(): Promise<void> {
    if (this.left !== undefined) return Promise.resolve();
    this.wakeup.wake();
    return new Promise((resolve) => this.unconfirmed.push(resolve));
  }

  leave(): Promise<void> {
    this.left ??= this.thread.leave(this.session).then(this.onLeft);
    this.wakeup.wake();
    for (const resolve of this.unconfirmed.splice(0)) resolve();
    return this.left;
  }

  /** The member's main loop. It ends only by throwing, which it also does after `leave`. */
  private async run(): Promise<never> {
    const { session, options, thread } = this;
    this.checkActive();
    this.cluster.network.checkOpen();
    checkGroupOptions(options);
    thread.open(session, this.spec);
    for (;;) {
      const joined = await this.retry('join', () => thread.join(session, options.metadata()));
      if (joined === undefined) continue;
      this.checkActive();
      const assignments = joined.leader === joined.memberId ? this.assign(joined) : [];
      const synced = await this.retry('get an assignment from', () => session.sync(assignments));
      if (synced === undefined) continue;
      this.checkActive();
      options.assigned(synced.assignment);
      await this.heartbeatUntilRebalance();
    }
  }

  private assign({ members }: Joined): [string, Buffer][] {
    const byId = this.options.assign(members.map(({ id, metadata }) => ({ id, metadata: Buffer.from(metadata) })));
    return members.map(({ id }) => [id, Buffer.from(byId.get(id) ?? [])]);
  }

  private async heartbeatUntilRebalance(): Promise<void> {
    const beat = async (): Promise<{ code: number; confirms: number }> => {
      const confirms = this.unconfirmed.length;
      return { confirms, code: await this.session.heartbeat() };
    };
    for (;;) {
      if (this.unconfirmed.length === 0) await this.wakeup.sleep(this.intervalMs);
      const answer = await this.retry('send a heartbeat to', beat);
      if (answer === undefined) return;
      for (const resolve of this.unconfirmed.splice(0, answer.confirms)) resolve();
    }
  }

  /**
   * Repeats a request through any outage. Returns undefined if the member has to join again. `verb` goes between
   * "Cannot" and the group's name in messages.
   */
  private async retry<Reply extends { code: number }>(
    verb: string,
    call: () => Promise<Reply>,
  ): Promise<Reply | undefined> {
    const action = `${verb} group "${this.group}"`;
    const startedAt = performance.now();
    for (let failures = 0; ; failures++) {
      this.checkActive();
      try {
        const reply = await call();
        const { code } = reply;
        if (code === CODE.none) return reply;
        if (isExpelled(code)) this.expelled();
        if (isOutdated(code)) return undefined;
        throw faultOf(code, action);
      } catch (error) {
        if (!(error instanceof RetriableFault)) throw error;
        const ms = performance.now() - startedAt;
        if (ms >= this.spec.timing.warnAfterMs) {
          const waiting = verb === 'join' ? ' The group may also be waiting for a member that is busy.' : '';
          const seconds = Math.round(ms / 1000);
          this.warn('outage', `Cannot ${action} for ${seconds} s now (${error.message}).${waiting} Still trying.`);
        }
      }
      await this.session.network.sleep(Math.min(this.intervalMs, backoffMs(failures)));
    }
  }

  private get intervalMs(): number {
    return Math.min(HEARTBEAT_MS, this.spec.sessionTimeout / 4);
  }

  private expelled(): void {
    // A member that is leaving gets the same error code. It must keep its member id for the request to leave.
    this.checkActive();
    this.session.membership = NO_MEMBERSHIP;
    this.warn(
      'expelled',
      `This process was expelled from group "${this.group}", most likely because it was frozen or cut off for ` +
        `${this.spec.sessionTimeout / 1000} s or more. Joining again.`,
    );
  }

  private warn(about: keyof typeof this.warnedAt, message: string): void {
    const now = performance.now();
    if (this.left !== undefined || now - this.warnedAt[about] < WARN_EVERY_MS) return;
    this.warnedAt[about] = now;
    this.cluster.network.settings.logger.warn(message);
  }

  private checkActive(): void {
    if (this.left !== undefined) throw new Error('The member has left.');
  }

  private fail(error: unknown): void {
    if (this.left !== undefined) return;
    void this.leave();
    this.options.failed(error);
  }
}
