import type {
  DumpPage,
  FieldRequest,
  GroupChange,
  RangeRequest,
  StageRef,
  Store,
  Versioned,
} from '../../src/state/store.js';
import { itemsOf } from '../../src/values/bytes/byte-list.js';

const DUMP_PAGE_FIELDS = 1000;

/** Returns the first `limit` strings of a sorted list that are equal to or greater than `from`. */
function sliceFrom(sorted: readonly string[], from: string, limit: number): string[] {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! < from) low = middle + 1;
    else high = middle;
  }
  return sorted.slice(low, low + limit);
}

/**
 * One key group. Bytes are stored as latin1 strings, which are compact, sort in byte order, and share no memory with
 * the caller's buffers.
 */
class Group {
  version = 0;
  readonly fields = new Map<string, string>();
  readonly members = new Set<string>();
  private sortedFields: string[] | undefined;
  private sortedMembers: string[] | undefined;

  apply(change: GroupChange): void {
    let field: string | undefined;
    for (const item of itemsOf(change.setFields)) {
      if (field !== undefined) this.fields.set(field, item.toString('latin1'));
      field = field === undefined ? item.toString() : undefined;
    }
    for (const item of itemsOf(change.deleteFields)) this.fields.delete(item.toString());
    for (const item of itemsOf(change.addMembers)) this.members.add(item.toString('latin1'));
    for (const item of itemsOf(change.removeMembers)) this.members.delete(item.toString('latin1'));
    if (change.addMembers.length + change.removeMembers.length > 0) this.sortedMembers = undefined;
    this.sortedFields = undefined;
    this.version = change.version;
  }

  range(from: string, to: string, limit: number): string[] {
    this.sortedMembers ??= [...this.members].sort();
    return sliceFrom(this.sortedMembers, from, limit).filter((member) => member < to);
  }

  /** The cursor is a field's name and not an index, so a write between two pages cannot cause a field to be skipped. */
  dump(from: string): DumpPage {
    this.sortedFields ??= [...this.fields.keys()].sort();
    const names = sliceFrom(this.sortedFields, from, DUMP_PAGE_FIELDS + 1);
    return {
      version: this.version,
      fields: names
        .slice(0, DUMP_PAGE_FIELDS)
        .map((name) => [Buffer.from(name), Buffer.from(this.fields.get(name)!, 'latin1')]),
      next: names[DUMP_PAGE_FIELDS],
    };
  }
}

interface JobData {
  readonly groups: Map<string, Group>;
  readonly records: Map<string, Buffer>;
}

/** The Store of the embedded mode. */
export class MemoryStore implements Store {
  private readonly jobs = new Map<string, JobData>();

  async read(stage: StageRef, requests: readonly FieldRequest[]): Promise<Versioned<Buffer | null>[]> {
    return requests.map(({ group, fields }) => {
      const found = this.group(stage, group);
      const values = fields.map((field) => found.fields.get(field));
      return {
        version: found.version,
        items: values.map((value) => (value === undefined ? null : Buffer.from(value, 'latin1'))),
      };
    });
  }

  async scan(stage: StageRef, requests: readonly RangeRequest[]): Promise<Versioned<Buffer>[]> {
    return requests.map(({ group, from, to, limit }) => {
      const found = this.group(stage, group);
      const members = found.range(from.toString('latin1'), to.toString('latin1'), limit);
      return { version: found.version, items: members.map((member) => Buffer.from(member, 'latin1')) };
    });
  }

  async apply(stage: StageRef, changes: readonly GroupChange[]): Promise<number[]> {
    return changes.map((change) => {
      const group = this.group(stage, change.group);
      if (group.version === change.version - 1) group.apply(change);
      return group.version;
    });
  }

  async dump(stage: StageRef, group: number, cursor = ''): Promise<DumpPage> {
    return this.group(stage, group).dump(cursor);
  }

  async getRecord(job: string, name: string): Promise<Buffer | undefined> {
    const value = this.jobs.get(job)?.records.get(name);
    return value && Buffer.from(value);
  }

  async setRecord(job: string, name: string, value: Buffer): Promise<void> {
    this.job(job).records.set(name, Buffer.from(value));
  }

  async dropJob(job: string): Promise<void> {
    this.jobs.delete(job);
  }

  async close(): Promise<void> {}

  private job(job: string): JobData {
    let data = this.jobs.get(job);
    if (!data) this.jobs.set(job, (data = { groups: new Map(), records: new Map() }));
    return data;
  }

  private group({ job, stage }: StageRef, group: number): Group {
    const { groups } = this.job(job);
    const name = `${group}/${stage}`;
    let found = groups.get(name);
    if (!found) groups.set(name, (found = new Group()));
    return found;
  }
}
