import type { GroupMember, GroupOptions } from '../../src/contracts/log.js';
import { checkGroupOptions } from '../kafka/client/log-errors.js';

/**
 * A group in a MemoryLog. All members are in one process, so none is ever expelled. The oldest member is the leader.
 */
export class MemoryGroup {
  private readonly members = new Map<string, GroupOptions>();
  private joins = 0;
  /** The rebalance that is scheduled and has not started yet, if any. */
  private due: Promise<void> | undefined;

  get isEmpty(): boolean {
    return this.members.size === 0;
  }

  join(options: GroupOptions): GroupMember {
    const id = `member-${++this.joins}`;
    this.members.set(id, options);
    this.schedule();
    return {
      confirm: async () => {
        // Wait at least once, so that a rebalance which is running its callbacks right now can finish.
        do await this.due;
        while (this.due !== undefined);
      },
      leave: async () => this.remove(id),
    };
  }

  dissolve(): void {
    this.members.clear();
  }

  private remove(id: string): void {
    if (this.members.delete(id)) this.schedule();
  }

  private schedule(): void {
    this.due ??= Promise.resolve().then(() => {
      this.due = undefined;
      this.rebalance();
    });
  }

  /**
   * A callback may fail, join or leave, which schedules another rebalance. That one then replaces this one's
   * assignments.
   */
  private rebalance(): void {
    const joined: { id: string; metadata: Buffer }[] = [];
    for (const id of [...this.members.keys()]) {
      this.call(id, (options) => {
        checkGroupOptions(options);
        joined.push({ id, metadata: Buffer.from(options.metadata()) });
      });
    }
    const ids = joined.map(({ id }) => id);
    if (ids[0] === undefined || this.due !== undefined) return;
    let assignments: Buffer[] = [];
    this.call(ids[0], (leader) => {
      const byId = leader.assign(joined);
      assignments = ids.map((id) => Buffer.from(byId.get(id) ?? []));
    });
    if (this.due !== undefined) return;
    for (const [index, id] of ids.entries()) this.call(id, (options) => options.assigned(assignments[index] as Buffer));
  }

  /**
   * Runs a callback for a member that is still in the group. If it throws, the member is removed and told of its
   * failure.
   */
  private call(id: string, callback: (options: GroupOptions) => void): void {
    const options = this.members.get(id);
    if (options === undefined) return;
    try {
      callback(options);
    } catch (error) {
      if (!this.members.has(id)) return;
      this.remove(id);
      options.failed(error);
    }
  }
}
