import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import { groupOfHash } from '../keys/key-groups.js';
import type { AnyKeyType, KeyIdentity } from '../keys/key-type.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain, TimerQueue } from '../time/timer-queue.js';
import { copyValue } from '../values/copy-value.js';
import type { Values } from '../values/values.js';
import { type Head, partField, readEntry, readHead, writeEntry } from './entry-format.js';
import { KeyEntry } from './key-entry.js';
import { KeyFields } from './key-fields.js';
import { KeyTable } from './key-table.js';
import type { StoredGroups } from './stored-groups.js';
import { TimerIndex } from './timer-index.js';

const DOMAINS = [EVENT_TIME, PROCESSING_TIME] as const;

// An entry's memory is estimated: a fixed part, another if it has timers, and a multiple of its stored size.
const ENTRY_BYTES = 300;
const TIMERS_BYTES = 400;
const EXPANSION = 3;

// What the cache knows about each key group.
const FOREIGN = 0;
const PARTIAL = 1;
const WHOLE = 2;

/**
 * One operator's entries in memory. A cached entry is the truth for its key. It leaves only when the Store has all
 * its changes, so for every other key the Store is the truth.
 */
export class EntryCache {
  readonly timerQueues = [new TimerQueue<KeyEntry>(), new TimerQueue<KeyEntry>()] as const;
  readonly timerIndexes: readonly [TimerIndex, TimerIndex];
  /** For monitoring: records whose key was at hand or had to be loaded, and the records of each key group. */
  hits = 0;
  misses = 0;
  readonly touchesByGroup: Float64Array;
  private readonly entries: KeyTable<KeyEntry>;
  private readonly coverage: Uint8Array;

  private readonly fields: KeyFields;
  private dirty: KeyEntry[] = [];
  private emptied: KeyEntry[] = [];
  private stuckAt = { applied: -1, bytes: 0 };
  private storedBytes = 0;
  /** The mean stored size of the entries that were written last. */
  private typicalBytes = 0;

  constructor(
    operatorId: string,
    private readonly keyType: AnyKeyType,
    keyGroups: number,
    private readonly groups: StoredGroups,
    readonly values: Values,
  ) {
    this.entries = new KeyTable(keyType);
    this.fields = new KeyFields(operatorId, keyType);
    this.timerIndexes = [
      new TimerIndex(this.fields.prefix, EVENT_TIME, groups, keyType),
      new TimerIndex(this.fields.prefix, PROCESSING_TIME, groups, keyType),
    ];
    this.coverage = new Uint8Array(keyGroups);
    this.touchesByGroup = new Float64Array(keyGroups);
    for (const group of groups.owned) this.coverage[group] = groups.isUsed(group) ? PARTIAL : WHOLE;
  }

  get bytes(): number {
    const timed = this.timerQueues[0].size + this.timerQueues[1].size;
    return this.entries.size * ENTRY_BYTES + timed * TIMERS_BYTES + this.storedBytes * EXPANSION;
  }

  get dirtyEntries(): number {
    return this.dirty.length;
  }

  /** Roughly the memory of the changed entries, which cannot leave until a checkpoint has them. */
  get dirtyBytes(): number {
    return this.dirty.length * (ENTRY_BYTES + this.typicalBytes * EXPANSION);
  }

  /** The key's entry, or undefined if it has to be loaded first. */
  find(key: unknown): KeyEntry | undefined {
    const entry = this.entries.get(key);
    if (entry) {
      entry.used = true;
      return entry;
    }
    const group = this.groupOf(key);
    return this.coverage[group] === WHOLE ? this.add(key, group) : undefined;
  }

  /** Ordered by key, because the order in which they were loaded depends on restarts and evictions. */
  cached(): KeyEntry[] {
    return Array.from(this.entries.values(), (entry) => [this.keyType.text(entry.key), entry] as const)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, entry]) => entry);
  }

  touch(entry: KeyEntry): void {
    if (entry.dirty) return;
    entry.dirty = true;
    this.dirty.push(entry);
  }

  /** Makes `find` succeed for all these keys, in one round trip, or two if any has a long entry. */
  async load(keys: readonly unknown[]): Promise<void> {
    const missing = new Map<KeyIdentity, [key: unknown, group: number]>();
    const wanted = new Map<number, string[]>();
    for (const key of keys) {
      if (this.entries.get(key)) continue;
      const identity = this.keyType.identity(key);
      if (missing.has(identity)) continue;
      const group = this.groupOf(key);
      if (this.coverage[group] === WHOLE) continue;
      missing.set(identity, [key, group]);
      const texts = wanted.get(group);
      if (texts) texts.push(this.keyType.text(key));
      else wanted.set(group, [this.keyType.text(key)]);
    }
    await this.fetch(wanted);
    for (const [key, group] of missing.values()) if (!this.entries.get(key)) this.add(key, group);
  }

  /** Loads more of the keys that have a timer up to `time`. */
  async loadTimers(domain: TimeDomain, time: number): Promise<void> {
    await this.fetch(await this.timerIndexes[domain].nextPage(time));
  }

  /** Adds all changes since the last checkpoint to the next. */
  writeChanges(checkpoint: number): void {
    let written = 0;
    for (const entry of this.dirty) {
      entry.dirty = false;
      if (entry.empty) {
        this.emptied.push(entry);
        if (entry.storedBytes === 0) continue;
      }
      this.storedBytes -= entry.storedBytes;
      writeEntry(entry, this.fields, this.groups.changeTo(entry.group), this.values);
      written += entry.storedBytes;
      for (const index of this.timerIndexes) index.update(entry);
      entry.writtenIn = checkpoint;
    }
    this.storedBytes += written;
    if (this.dirty.length > 0) this.typicalBytes = written / this.dirty.length;
    this.dirty = [];
  }

  /** Drops entries that became empty, then unused ones down to `limit` bytes. The Store has checkpoint `applied`. */
  evict(applied: number, limit: number): void {
    const isSafe = (entry: KeyEntry): boolean => !entry.dirty && entry.writtenIn <= applied;
    const emptied = this.emptied;
    this.emptied = [];
    for (const entry of emptied) {
      if (!entry.empty || entry.dirty) continue;
      if (isSafe(entry)) this.remove(entry);
      else this.emptied.push(entry);
    }
    // Entries that a checkpoint pins may keep it over the limit. Another pass is of no use until they are free.
    if (this.bytes <= limit || (applied === this.stuckAt.applied && this.bytes <= this.stuckAt.bytes + limit * 0.1))
      return;
    // Each pass takes more: what holds nothing, what was not used since the last time, anything.
    for (let pass = 0; pass < 3; pass++) {
      for (const entry of this.entries.values()) {
        if (pass > 0 && this.bytes <= limit * 0.8) return;
        if (isSafe(entry) && (entry.empty || (pass > 0 && !entry.used))) this.remove(entry);
        else if (pass > 0) entry.used = false;
      }
    }
    this.stuckAt = { applied, bytes: this.bytes };
  }

  private groupOf(key: unknown): number {
    const group = groupOfHash(this.keyType.hash(key), this.coverage.length);
    if (this.coverage[group] !== FOREIGN) return group;
    throw new KeyshedError(
      'INVALID_KEY',
      `The key ${show(key)} is in key group ${group}, which belongs to another task. ` +
        'The key selector must give the same key each time that it sees a record.',
    );
  }

  private add(key: unknown, group: number): KeyEntry {
    const entry = new KeyEntry(copyValue(key), group);
    this.entries.add(entry);
    return entry;
  }

  private remove(entry: KeyEntry): void {
    if (!this.entries.delete(entry) || entry.empty) return;
    this.storedBytes -= entry.storedBytes;
    this.coverage[entry.group] = PARTIAL;
    for (const domain of DOMAINS) {
      const time = entry.timers[domain]?.indexedAt;
      if (time === undefined) continue;
      this.timerQueues[domain].remove(entry.timersIn(domain));
      this.timerIndexes[domain].rewind(entry.group, time, this.keyType.text(entry.key));
    }
  }

  private async fetch(keyTexts: ReadonlyMap<number, readonly string[]>): Promise<void> {
    const requests = Array.from(keyTexts, ([group, texts]) => ({
      group,
      fields: texts.map((text) => this.fields.prefix + text),
    }));
    const long: { group: number; field: string; head: Head; fields: string[] }[] = [];
    (await this.groups.read(requests)).forEach(({ items }, index) => {
      const { group, fields } = requests[index]!;
      items.forEach((bytes, at) => {
        if (!bytes) return;
        const field = fields[at]!;
        const head = readHead(bytes, field);
        if (this.entries.get(head.key)) return;
        if (head.parts === 0) this.adopt(group, field, head, []);
        else
          long.push({
            group,
            field,
            head,
            fields: Array.from({ length: head.parts }, (_, part) => partField(field, part)),
          });
      });
    });
    (await this.groups.read(long)).forEach(({ items }, index) => {
      const { group, field, head } = long[index]!;
      if (items.includes(null)) {
        throw new KeyshedError(
          'CORRUPT_DATA',
          `A part of the state ${field} in key group ${group} is missing from Redis.`,
        );
      }
      this.adopt(group, field, head, items as Buffer[]);
    });
  }

  private adopt(group: number, field: string, head: Head, parts: readonly Buffer[]): void {
    const entry = this.add(head.key, group);
    readEntry(entry, field, head, parts, this.values);
    this.storedBytes += entry.storedBytes;
    for (const domain of DOMAINS) {
      const timers = entry.timers[domain];
      if (!timers) continue;
      timers.indexedAt = timers.timers[0]?.time;
      this.timerQueues[domain].update(timers);
    }
  }
}
