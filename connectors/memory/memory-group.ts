import type { GroupMember, GroupOptions } from '../../src/contracts/log.js';
import { checkGroupOptions } from '../kafka/client/log-errors.js';

/** A group whose members share a process, so none is ever expelled. The oldest member leads. */
export class MemoryGroup {
  private readonly members = new Map<string, GroupOptions>();
  private joins = 0;
  /** The rebalance that is due and has not begun. */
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
        // The first wait lets a rebalance that is calling back just now come to its end.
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

  /** A callback may fail, join or leave. That makes another rebalance due, which overtakes this one. */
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
