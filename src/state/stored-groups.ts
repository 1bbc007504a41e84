import { KeyshedError } from '../base/errors.js';
import { returnBuffer } from '../values/bytes/buffer-pool.js';
import { ByteList } from '../values/bytes/byte-list.js';
import type { FieldRequest, GroupChange, RangeRequest, StageRef, Store, Versioned } from './store.js';

/** Collects the changes to one key group for the next checkpoint. */
class PendingChange {
  readonly setFields = new ByteList();
  readonly deleteFields = new ByteList();
  readonly addMembers = new ByteList();
  readonly removeMembers = new ByteList();
}

/**
 * Replays the journal's changes to these key groups into the Store. For each group that has changes in the journal, it
 * returns the version on which the first of them builds.
 */
type Repair = (groups: ReadonlySet<number>) => Promise<ReadonlyMap<number, number>>;

/**
 * A task's access to its key groups in the Store. It knows which version each group must have, and checks every reply
 * against that. If a group is behind, because Redis lost writes, it is repaired from the journal and the request is
 * repeated. If it cannot be repaired, the task stops with STATE_LOST.
 */
export class StoredGroups {
  /** For each key group: its version in the newest checkpoint, which the Store may not have yet. */
  private readonly sealed = new Map<number, number>();
  /** For each key group: the newest version that the Store is known to have had. */
  private readonly confirmed = new Map<number, number>();
  private readonly pending = new Map<number, PendingChange>();

  /**
   * `versions` are the groups' versions in the last checkpoint, in the order of `owned`. It is empty at the first
   * start.
   */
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

  /** Reads one page of a group's fields, as `Store.dump` does. */
  async dump(group: number, cursor: string | undefined): ReturnType<Store['dump']> {
    const [page] = await this.checked([{ group }], async () => [await this.store.dump(this.stage, group, cursor)]);
    return page!;
  }

  /** Checks every group, and repairs those that need it. */
  async verify(): Promise<void> {
    await this.read(this.owned.map((group) => ({ group, fields: [] })));
  }

  /** Returns the group's pending change, for the caller to add to. */
  changeTo(group: number): PendingChange {
    let change = this.pending.get(group);
    if (!change) this.pending.set(group, (change = new PendingChange()));
    return change;
  }

  /**
   * Hands the pending changes over to a checkpoint, and gives each changed group its next version. `versions` has the
   * versions of all owned groups, in the order of `owned`.
   */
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

  /**
   * Writes sealed changes to the Store. Call it only after their checkpoint is committed. Their buffers go back to the
   * pool, so the changes must not be used afterwards.
   */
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
   * Runs `ask`, and repeats it after a repair until each reply has at least the version in `minVersions`.
   *
   * A read may overlap the write of the newest checkpoint, and so may see the confirmed or the sealed version. Either
   * is correct: the keys which that write changes stay in the cache, so they are never the ones being read.
   */
  private async checked<R extends { readonly version: number }>(
    requests: readonly { readonly group: number }[],
    ask: () => Promise<R[]>,
    minVersions: readonly number[] = requests.map(({ group }) => this.confirmed.get(group)!),
  ): Promise<R[]> {
    if (requests.length === 0) return [];
    const journalBases = new Map<number, number>();
    for (;;) {
      const replies = await ask();
      const behind = new Set<number>();
      replies.forEach(({ version }, index) => {
        const { group } = requests[index]!;
        if (version > this.sealed.get(group)!) throw this.ahead(group, version);
        if (version >= minVersions[index]!) return;
        // Redis may lose writes again during a repair, so being behind a second time proves nothing. Give up only if
        // the group is older than the oldest change in the journal.
        if (version < (journalBases.get(group) ?? 0)) throw this.beyondRepair(group, version, minVersions[index]!);
        behind.add(group);
      });
      if (behind.size === 0) return replies;
      // A repair reads the whole journal, so repair all groups that are behind at once. If Redis lost writes to one
      // group, it has probably lost writes to others.
      const bases = await this.repair(new Set([...behind, ...(await this.allBehind())]));
      for (const group of behind) journalBases.set(group, bases.get(group) ?? Infinity);
    }
  }

  private async allBehind(): Promise<number[]> {
    const { owned } = this;
    const minVersions = owned.map((group) => this.confirmed.get(group)!);
    const replies = await this.store.read(
      this.stage,
      owned.map((group) => ({ group, fields: [] })),
    );
    return owned.filter((_, index) => replies[index]!.version < minVersions[index]!);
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
