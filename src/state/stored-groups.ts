import { KeyshedError } from '../base/errors.js';
import { returnBuffer } from '../values/bytes/buffer-pool.js';
import { ByteList } from '../values/bytes/byte-list.js';
import type { FieldRequest, GroupChange, RangeRequest, StageRef, Store, Versioned } from './store.js';

/** Collects what the next checkpoint changes in one key group. */
class PendingChange {
  readonly setFields = new ByteList();
  readonly deleteFields = new ByteList();
  readonly addMembers = new ByteList();
  readonly removeMembers = new ByteList();
}

/** Replays the journal's changes to these key groups. Gives, for each that has any, the version that they build on. */
type Repair = (groups: ReadonlySet<number>) => Promise<ReadonlyMap<number, number>>;

/**
 * A task's key groups in the Store. It knows which version each must have, and lets nothing through that was read
 * from another: a group that fell behind is repaired first, and if that fails the task stops.
 */
export class StoredGroups {
  /** By key group: the version in the newest checkpoint, and the one that the Store has confirmed. */
  private readonly sealed = new Map<number, number>();
  private readonly confirmed = new Map<number, number>();
  private readonly pending = new Map<number, PendingChange>();

  /** `versions` are those of the last checkpoint, in the order of `owned`; none at the first start. */
  constructor(
    private readonly store: Store,
    private readonly stage: StageRef,
    readonly owned: readonly number[],
    versions: readonly number[],
    private readonly repair: Repair,
  ) {
    owned.forEach((group, index) => {
      this.sealed.set(group, versions[index] ?? 0);
      this.confirmed.set(group, versions[index] ?? 0);
    });
  }

  /** Whether anything was ever written to the group. */
  isUsed(group: number): boolean {
    return this.sealed.get(group) !== 0;
  }

  read(requests: readonly FieldRequest[]): Promise<Versioned<Buffer | null>[]> {
    return this.checked(requests, () => this.store.read(this.stage, requests));
  }

  scan(requests: readonly RangeRequest[]): Promise<Versioned<Buffer>[]> {
    return this.checked(requests, () => this.store.scan(this.stage, requests));
  }

  /** One page of all fields of a group. */
  async dump(group: number, cursor: string | undefined): ReturnType<Store['dump']> {
    const [page] = await this.checked([{ group }], async () => [await this.store.dump(this.stage, group, cursor)]);
    return page!;
  }

  /** Checks every group, and repairs those that need it. */
  async verify(): Promise<void> {
    await this.read(this.owned.map((group) => ({ group, fields: [] })));
  }

  changeTo(group: number): PendingChange {
    let change = this.pending.get(group);
    if (!change) this.pending.set(group, (change = new PendingChange()));
    return change;
  }

  /** Gives the collected changes their versions, for a checkpoint. */
  seal(): { changes: GroupChange[]; versions: number[] } {
    const changes = Array.from(this.pending, ([group, change]): GroupChange => {
      const version = this.sealed.get(group)! + 1;
      this.sealed.set(group, version);
      return {
        group,
        version,
        setFields: change.setFields.bytes(),
        deleteFields: change.deleteFields.bytes(),
        addMembers: change.addMembers.bytes(),
        removeMembers: change.removeMembers.bytes(),
      };
    });
    this.pending.clear();
    return { changes, versions: this.owned.map((group) => this.sealed.get(group)!) };
  }

  /** Writes sealed changes, which must be committed by now. Their bytes are of no use afterwards. */
  async apply(changes: readonly GroupChange[]): Promise<void> {
    await this.checked(
      changes,
      async () => (await this.store.apply(this.stage, changes)).map((version) => ({ version })),
      changes.map((change) => change.version),
    );
    for (const { group, version, setFields, deleteFields, addMembers, removeMembers } of changes) {
      this.confirmed.set(group, version);
      for (const list of [setFields, deleteFields, addMembers, removeMembers]) returnBuffer(list);
    }
  }

  /**
   * A read may overlap the write of the newest checkpoint, and see either version. Both are right for it: the keys
   * that such a write changes stay in the cache, so they are never the ones read.
   */
  private async checked<R extends { readonly version: number }>(
    requests: readonly { readonly group: number }[],
    ask: () => Promise<R[]>,
    least: readonly number[] = requests.map(({ group }) => this.confirmed.get(group)!),
  ): Promise<R[]> {
    if (requests.length === 0) return [];
    const reach = new Map<number, number>();
    for (;;) {
      const replies = await ask();
      const behind = new Set<number>();
      replies.forEach(({ version }, index) => {
        const { group } = requests[index]!;
        if (version > this.sealed.get(group)!) throw this.ahead(group, version);
        if (version >= least[index]!) return;
        // Redis may fail again during a repair, so only a gap before the journal's changes proves that none can help.
        if (version < (reach.get(group) ?? 0)) throw this.beyondRepair(group, version, least[index]!);
        behind.add(group);
      });
      if (behind.size === 0) return replies;
      // A repair reads the whole journal, and a Redis that lost writes to one group has most likely lost others too.
      const bases = await this.repair(new Set([...behind, ...(await this.allBehind())]));
      for (const group of behind) reach.set(group, bases.get(group) ?? Infinity);
    }
  }

  private async allBehind(): Promise<number[]> {
    const { owned } = this;
    const least = owned.map((group) => this.confirmed.get(group)!);
    const replies = await this.store.read(
      this.stage,
      owned.map((group) => ({ group, fields: [] })),
    );
    return owned.filter((_, index) => replies[index]!.version < least[index]!);
  }

  private ahead(group: number, version: number): KeyshedError {
    return new KeyshedError(
      'STATE_LOST',
      `Redis has version ${version} of key group ${group}, but the journal in Kafka ends at version ` +
        `${this.sealed.get(group)}. Kafka lost committed records, or this Redis belongs to another Kafka cluster.`,
    );
  }

  private beyondRepair(group: number, version: number, expected: number): KeyshedError {
    return new KeyshedError(
      'STATE_LOST',
      `Redis has version ${version} of key group ${group} and should have ${expected}, and the journal no longer ` +
        'reaches back that far. Restore a newer Redis backup or a savepoint, or reset the job.',
    );
  }
}
