import type { GroupMember, GroupOptions, Position } from '../../../../src/contracts/log.js';
import type { Cluster } from '../cluster/cluster.js';
import { Coordinator } from '../cluster/coordinator.js';
import { groupInUse } from '../log-errors.js';
import { commitOffsets } from '../protocol/admin-requests.js';
import { CODE, faultOf, isOutdated, RetriableFault } from '../protocol/codes.js';
import { deleteGroup, fetchOffsets, type GroupOffsets, NO_MEMBERSHIP } from '../protocol/group-requests.js';
import type { PartitionReply } from '../protocol/request.js';
import { HeartbeatThread } from './heartbeat-thread.js';
import { KafkaMember } from './kafka-member.js';

/** The group operations of one Log: joining and deleting groups, and storing and reading their offsets. */
export class Groups {
  private readonly coordinators = new Map<string, Coordinator>();
  private readonly members = new Set<KafkaMember>();
  private readonly thread: HeartbeatThread;

  constructor(private readonly cluster: Cluster) {
    this.thread = new HeartbeatThread(cluster.network.settings);
  }

  join(options: GroupOptions): GroupMember {
    const member: KafkaMember = new KafkaMember(this.cluster, this.thread, options, () => this.members.delete(member));
    this.members.add(member);
    return member;
  }

  async publish(group: string, positions: readonly Position[]): Promise<void> {
    if (positions.length === 0) return;
    const action = `store the offsets of group "${group}"`;
    // Ignore deleted topics. The offsets are stored only so that tools can show lag, and a deleted topic has none.
    const codeOf = (replies: PartitionReply[]): number =>
      replies.find(({ code }) => code !== CODE.none && code !== CODE.unknownTopicOrPartition)?.code ?? CODE.none;
    await this.cluster.network.retry(action, async () => {
      const member = [...this.members].find((one) => one.group === group);
      const request = commitOffsets(group, member?.membership ?? NO_MEMBERSHIP, positions);
      const code = codeOf(await this.coordinatorOf(group).ask(request, codeOf));
      if (member !== undefined && isOutdated(code)) throw new RetriableFault('the group is rebalancing');
      if (code !== CODE.none) throw faultOf(code, action);
    });
  }

  positions(group: string): Promise<Position[]> {
    const action = `read the offsets of group "${group}"`;
    const codeOf = (reply: GroupOffsets): number =>
      [reply, ...reply.partitions].find(({ code }) => code !== CODE.none)?.code ?? CODE.none;
    return this.cluster.network.retry(action, async () => {
      const reply = await this.coordinatorOf(group).ask(fetchOffsets(group), codeOf);
      if (codeOf(reply) !== CODE.none) throw faultOf(codeOf(reply), action);
      return reply.partitions.flatMap(({ topic, partition, offset }) =>
        offset < 0 ? [] : { topic, partition, offset },
      );
    });
  }

  async delete(group: string): Promise<void> {
    const action = `delete group "${group}"`;
    await this.cluster.network.retry(action, async () => {
      const code = await this.coordinatorOf(group).ask(deleteGroup(group), (own) => own);
      if (code === CODE.nonEmptyGroup) throw groupInUse(group);
      if (code !== CODE.none && code !== CODE.groupIdNotFound) throw faultOf(code, action);
    });
  }

  async close(): Promise<void> {
    // Repeat, because new members can join while the present ones are leaving.
    do {
      await Promise.all([...this.members].map((member) => member.leave()));
      await this.thread.close();
    } while (this.members.size > 0);
  }

  private coordinatorOf(group: string): Coordinator {
    const coordinator = this.coordinators.get(group) ?? new Coordinator(this.cluster, 'group', group);
    this.coordinators.set(group, coordinator);
    return coordinator;
  }
}
