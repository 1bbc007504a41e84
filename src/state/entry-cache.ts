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

// An entry's memory use is estimated as a fixed number of bytes, plus more if it has timers, plus a multiple of its
// stored size.
const ENTRY_BYTES = 300;
const TIMERS_BYTES = 400;
const MEMORY_PER_STORED_BYTE = 3;

/** An entry with fewer stored bytes than this is cheap to load again, so it never counts as oversized. */
const LEAST_OVERSIZED_BYTES = 64 * 1024;
/** An oversized entry may be evicted like any other once it has not been used for this many checkpoints. */
const OVERSIZED_KEPT_FOR = 50;

/** The estimated memory use of an entry's cells and timers, and of its copies of stored parts. */
function contentBytesOf(entry: KeyEntry): number {
  return entry.storedBytes * MEMORY_PER_STORED_BYTE + (entry.parts?.laterBytes ?? 0);
}

function isOversized(entry: KeyEntry, cacheBytes: number): boolean {
  return entry.storedBytes >= LEAST_OVERSIZED_BYTES && contentBytesOf(entry) > cacheBytes / 2;
}

// How much of a key group the cache holds. In a fully cached group, a key that is not in the cache has no state, so it
// needs no request to the Store.
const NOT_OWNED = 0;
const PARTLY_CACHED = 1;
const FULLY_CACHED = 2;

/**
 * The in-memory cache of one operator's key entries in one task. A cached entry is always the current state of its key.
 * An entry is evicted only once the Store has all of its changes, so the Store is current for every key that is not
 * cached.
 */
export class EntryCache {
  /** The timers of the cached keys, by time domain. */
  readonly timerQueues = [new TimerQueue<KeyEntry>(), new TimerQueue<KeyEntry>()] as const;
  /** Finds the timers of the keys that are not cached, by time domain. */
  readonly timerIndexes: readonly [TimerIndex, TimerIndex];
  /** For monitoring: how many records found their key in the cache, and how many had to wait for it to be loaded. */
  hits = 0;
  misses = 0;
  /** For monitoring: the number of records for each key group. */
  readonly touchesByGroup: Float64Array;
  private readonly entries: KeyTable<KeyEntry>;
  /** For each key group: NOT_OWNED, PARTLY_CACHED or FULLY_CACHED. */
  private readonly coverage: Uint8Array;

  private readonly fields: KeyFields;
  /** The entries that have changed since the last checkpoint. */
  private dirty: KeyEntry[] = [];
  /** Entries that were empty at a checkpoint. They are dropped once the Store has that checkpoint. */
  private emptied: KeyEntry[] = [];
  /** The applied checkpoint and the cache's size when eviction last failed to free enough memory. */
  private stuckAt = { applied: -1, bytes: 0 };
  /** The sum of `contentBytesOf` over all entries. */
  private contentBytes = 0;
  /**
   * An entry in use that fills more than half of the cache. It is kept in addition to the cache's limit. Otherwise a
   * key that has outgrown the cache would be evicted after each checkpoint, and loaded whole for its next record.
   */
  private oversized: KeyEntry | undefined;
  /** The checkpoint that the Store had when the oversized entry was last seen in use. */
  private oversizedUsedAt = 0;
  /** The average stored size of the changed entries at the last checkpoint that had any. */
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
    for (const group of groups.owned) this.coverage[group] = groups.isUsed(group) ? PARTLY_CACHED : FULLY_CACHED;
  }

  /** The estimated memory use of the cache. */
  get bytes(): number {
    const timed = this.timerQueues[0].size + this.timerQueues[1].size;
    return this.entries.size * ENTRY_BYTES + timed * TIMERS_BYTES + this.contentBytes;
  }

  get dirtyEntries(): number {
    return this.dirty.length;
  }

  /** The estimated memory use of the changed entries, which cannot be evicted until a checkpoint has stored them. */
  get dirtyBytes(): number {
    return this.dirty.length * (ENTRY_BYTES + this.typicalBytes * MEMORY_PER_STORED_BYTE);
  }

  /** Returns the key's entry, or undefined if it must be loaded first. */
  find(key: unknown): KeyEntry | undefined {
    const entry = this.entries.get(key);
    if (entry) {
      entry.used = true;
      return entry;
    }
    const group = this.groupOf(key);
    return this.coverage[group] === FULLY_CACHED ? this.add(key, group) : undefined;
  }

  /** Returns all cached entries, sorted by key. The order of loading would depend on restarts and evictions. */
  cached(): KeyEntry[] {
    return Array.from(this.entries.values(), (entry) => [this.keyType.text(entry.key), entry] as const)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, entry]) => entry);
  }

  /** Marks an entry as changed, so that the next checkpoint writes it. */
  touch(entry: KeyEntry): void {
    if (entry.dirty) return;
    entry.dirty = true;
    this.dirty.push(entry);
  }

  /**
   * Loads these keys, so that `find` succeeds for each. It takes one round trip, or two if an entry is stored in parts.
   */
  async load(keys: readonly unknown[]): Promise<void> {
    const missing = new Map<KeyIdentity, [key: unknown, group: number]>();
    const wanted = new Map<number, string[]>();
    for (const key of keys) {
      if (this.entries.get(key)) continue;
      const identity = this.keyType.identity(key);
      if (missing.has(identity)) continue;
      const group = this.groupOf(key);
      if (this.coverage[group] === FULLY_CACHED) continue;
      missing.set(identity, [key, group]);
      const texts = wanted.get(group);
      if (texts) texts.push(this.keyType.text(key));
      else wanted.set(group, [this.keyType.text(key)]);
    }
    await this.fetch(wanted);
    for (const [key, group] of missing.values()) if (!this.entries.get(key)) this.add(key, group);
  }

  /** Loads the next page of keys from the key groups that may have an uncached timer at or before `time`. */
  async loadTimers(domain: TimeDomain, time: number): Promise<void> {
    await this.fetch(await this.timerIndexes[domain].nextPage(time));
  }

  /** Adds all changes since the last checkpoint to the checkpoint with this number. */
  writeChanges(checkpoint: number): void {
    let written = 0;
    for (const entry of this.dirty) {
      entry.dirty = false;
      if (entry.empty) {
        this.emptied.push(entry);
        if (entry.storedBytes === 0) continue;
      }
      this.contentBytes -= contentBytesOf(entry);
      writeEntry(entry, this.fields, this.groups.changeTo(entry.group), this.values);
      written += entry.storedBytes;
      this.contentBytes += contentBytesOf(entry);
      for (const index of this.timerIndexes) index.update(entry);
      entry.writtenIn = checkpoint;
    }
    if (this.dirty.length > 0) this.typicalBytes = written / this.dirty.length;
    this.dirty = [];
  }

  /**
   * Drops the entries that have become empty. If the cache then exceeds `limit` bytes, it evicts entries down to 80% of
   * the limit. `applied` is the newest checkpoint that the Store has; entries with later changes must stay.
   */
  evict(applied: number, limit: number): void {
    const isEvictable = (entry: KeyEntry): boolean => !entry.dirty && entry.writtenIn <= applied;
    const emptied = this.emptied;
    this.emptied = [];
    for (const entry of emptied) {
      if (!entry.empty || entry.dirty) continue;
      if (isEvictable(entry)) this.remove(entry);
      else this.emptied.push(entry);
    }
    this.reviewOversized(applied, limit);
    const counted = (): number => this.bytes - (this.oversized ? contentBytesOf(this.oversized) : 0);
    // Entries with unstored changes may keep the cache over its limit. After such a failure, try again only when the
    // Store has another checkpoint, or the cache has grown by a tenth of the limit.
    if (counted() <= limit || (applied === this.stuckAt.applied && this.bytes <= this.stuckAt.bytes + limit * 0.1))
      return;
    // The first pass evicts empty entries, the second those not used since the last eviction, and the third any others.
    for (let pass = 0; pass < 3; pass++) {
      for (const entry of this.entries.values()) {
        if (pass === 0 && entry.used && isOversized(entry, limit))
          [this.oversized, this.oversizedUsedAt] = [entry, applied];
        if (pass > 0 && counted() <= limit * 0.8) return;
        const unwanted = entry.empty || (pass > 0 && !entry.used && entry !== this.oversized);
        if (unwanted && isEvictable(entry)) this.remove(entry);
        else if (pass > 0) entry.used = false;
      }
    }
    this.stuckAt = { applied, bytes: this.bytes };
  }

  private reviewOversized(applied: number, limit: number): void {
    const { oversized } = this;
    if (!oversized) return;
    if (oversized.used) this.oversizedUsedAt = applied;
    oversized.used = false;
    if (!isOversized(oversized, limit) || applied - this.oversizedUsedAt > OVERSIZED_KEPT_FOR)
      this.oversized = undefined;
  }

  private groupOf(key: unknown): number {
    const group = groupOfHash(this.keyType.hash(key), this.coverage.length);
    if (this.coverage[group] !== NOT_OWNED) return group;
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
    this.contentBytes -= contentBytesOf(entry);
    this.coverage[entry.group] = PARTLY_CACHED;
    for (const domain of DOMAINS) {
      const time = entry.timers[domain]?.indexedAt;
      if (time === undefined) continue;
      this.timerQueues[domain].remove(entry.timersIn(domain));
      this.timerIndexes[domain].rewind(entry.group, time, this.keyType.text(entry.key));
    }
  }

  /** Reads the given keys of each key group from the Store: first their heads, then the parts of the long entries. */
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
        if (head.parts === 0) this.addLoaded(group, field, head, []);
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
      this.addLoaded(group, field, head, items as Buffer[]);
    });
  }

  private addLoaded(group: number, field: string, head: Head, parts: readonly Buffer[]): void {
    const entry = this.add(head.key, group);
    readEntry(entry, field, head, parts, this.values);
    this.contentBytes += contentBytesOf(entry);
    for (const domain of DOMAINS) {
      const timers = entry.timers[domain];
      if (!timers) continue;
      timers.indexedAt = timers.first?.time;
      this.timerQueues[domain].update(timers);
    }
  }
}
