import type { AnyKeyType } from '../keys/key-type.js';
import type { TimeDomain } from '../time/timer-queue.js';
import { writeAscii } from '../values/bytes/text-bytes.js';
import type { KeyEntry } from './key-entry.js';
import type { StoredGroups } from './stored-groups.js';

/** A page has about this many keys, over all key groups together. */
const PAGE_KEYS = 4096;

/**
 * Finds the timers of keys that are not in the cache, for one operator and time domain.
 *
 * Each key group has a sorted set in the Store, with one member for each key that has timers. A member consists of the
 * operator's prefix, the time domain, the time of the key's earliest timer and the key, so members sort by time. The
 * timers themselves are stored in the key's entry.
 */
export class TimerIndex {
  /**
   * A cursor for each key group that may have uncached keys with timers. All such keys sort at or after `member`, and
   * `time` is the time in that member.
   */
  private readonly unread = new Map<number, { member: Buffer; time: number }>();
  private readonly prefix: Buffer;
  /** Sorts after all members that start with `prefix`, and so is the upper bound of a scan. */
  private readonly limit: Buffer;
  private lowest: number | undefined;
  /** The buffer in which members are built. It always starts with the prefix. */
  private scratch = Buffer.alloc(0);

  constructor(
    operator: string,
    private readonly domain: TimeDomain,
    private readonly groups: StoredGroups,
    private readonly keyType: AnyKeyType,
  ) {
    this.prefix = Buffer.from(`${operator}${domain}`);
    this.limit = Buffer.from(`${operator}${domain + 1}`);
    for (const group of groups.owned) if (groups.isUsed(group)) this.rewind(group, -Infinity, '');
  }

  /** No uncached key has a timer before this time. Undefined if no uncached key has a timer at all. */
  get earliestUnread(): number | undefined {
    return this.lowest;
  }

  /** Moves the key's member to the time of its earliest timer, as part of the next checkpoint. */
  update(entry: KeyEntry): void {
    const timers = entry.timers[this.domain];
    if (!timers) return;
    const before = timers.indexedAt;
    const now = timers.first?.time;
    if (before === now) return;
    const keyText = this.keyType.text(entry.key);
    const change = this.groups.changeTo(entry.group);
    if (before !== undefined) change.removeMembers.add(this.member(before, keyText));
    if (now !== undefined) change.addMembers.add(this.member(now, keyText));
    timers.indexedAt = now;
  }

  /** Moves a group's cursor back if necessary, because a key with a timer at `time` has left the cache. */
  rewind(group: number, time: number, keyText: string): void {
    const cursor = this.unread.get(group);
    if (cursor && cursor.time < time) return;
    const member = this.member(time, keyText);
    if (cursor && cursor.member.compare(member) <= 0) return;
    this.unread.set(group, { member: Buffer.from(member), time });
    this.lowest = Math.min(this.lowest ?? time, time);
  }

  /**
   * Reads the next members of each key group that may have a timer at or before `time`, and returns their keys as text,
   * by group. The cursors move past these keys, so the caller must load them.
   */
  async nextPage(time: number): Promise<Map<number, string[]>> {
    const due = [...this.unread].filter(([, cursor]) => cursor.time <= time);
    const limit = Math.max(16, Math.ceil(PAGE_KEYS / due.length));
    const replies = await this.groups.scan(
      due.map(([group, { member }]) => ({ group, from: member, to: this.limit, limit })),
    );
    const page = new Map<number, string[]>();
    replies.forEach(({ items }, index) => {
      const group = due[index]![0];
      const last = items[limit - 1];
      if (last) this.unread.set(group, { member: Buffer.concat([last, Buffer.of(0)]), time: this.timeOf(last) });
      else this.unread.delete(group);
      const keys = items.map((member) => member.toString('utf8', this.prefix.length + 8));
      if (keys.length > 0) page.set(group, keys);
    });
    this.lowest = undefined;
    for (const cursor of this.unread.values()) this.lowest = Math.min(this.lowest ?? cursor.time, cursor.time);
    return page;
  }

  /** Builds a member in the scratch buffer. The result is valid until the next call. */
  private member(time: number, keyText: string): Uint8Array {
    const at = this.prefix.length;
    const room = at + 12 + 3 * keyText.length;
    if (this.scratch.length < room) this.scratch = Buffer.concat([this.prefix], 2 * room);
    const member = this.scratch;
    member.writeDoubleBE(time + 0, at); // Adding 0 turns -0 into 0.
    flipForOrder(member, at, time < 0);
    const end = at + 8 + (writeAscii(member, at + 8, keyText) ? keyText.length : member.write(keyText, at + 8));
    return new Uint8Array(member.buffer, member.byteOffset, end);
  }

  private timeOf(member: Buffer): number {
    const bytes = Buffer.from(member.subarray(this.prefix.length, this.prefix.length + 8));
    flipForOrder(bytes, 0, bytes[0]! < 0x80);
    return bytes.readDoubleBE(0);
  }
}

/**
 * Converts a big-endian double to bytes that sort in numeric order, or back. It flips all bits of a negative number,
 * and only the sign bit of any other.
 */
function flipForOrder(bytes: Buffer, at: number, negative: boolean): void {
  if (negative) for (let i = at; i < at + 8; i++) bytes[i]! ^= 0xff;
  else bytes[at]! ^= 0x80;
}
