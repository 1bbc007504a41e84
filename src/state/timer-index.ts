import type { AnyKeyType } from '../keys/key-type.js';
import type { TimeDomain } from '../time/timer-queue.js';
import { writeAscii } from '../values/bytes/text-bytes.js';
import type { KeyEntry } from './key-entry.js';
import type { StoredGroups } from './stored-groups.js';

/** About this many keys are fetched at once, over all key groups. */
const PAGE_KEYS = 4096;

/**
 * Finds the timers of keys that are not in the cache. Each key group's sorted set lists every key that has a timer,
 * under its earliest one: operator, time domain, time, key. The timers themselves are in the key's entry.
 */
export class TimerIndex {
  /** For each key group that may have such keys: they all come at or after this member, which has this time. */
  private readonly unread = new Map<number, { member: Buffer; time: number }>();
  private readonly prefix: Buffer;
  private readonly limit: Buffer;
  private lowest: number | undefined;
  /** Starts with the prefix. */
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

  /** No key outside the cache has a timer before this. Undefined if none of them has a timer at all. */
  get earliestUnread(): number | undefined {
    return this.lowest;
  }

  /** Moves the entry to its earliest timer, as part of the next checkpoint. */
  update(entry: KeyEntry): void {
    const timers = entry.timers[this.domain];
    if (!timers) return;
    const before = timers.indexedAt;
    const now = timers.timers[0]?.time;
    if (before === now) return;
    const keyText = this.keyType.text(entry.key);
    const change = this.groups.changeTo(entry.group);
    if (before !== undefined) change.removeMembers.add(this.member(before, keyText));
    if (now !== undefined) change.addMembers.add(this.member(now, keyText));
    timers.indexedAt = now;
  }

  /** Notes that a key with a timer at `time` is no longer in the cache. */
  rewind(group: number, time: number, keyText: string): void {
    const cursor = this.unread.get(group);
    if (cursor && cursor.time < time) return;
    const member = this.member(time, keyText);
    if (cursor && cursor.member.compare(member) <= 0) return;
    this.unread.set(group, { member: Buffer.from(member), time });
    this.lowest = Math.min(this.lowest ?? time, time);
  }

  /** The next keys, as text by key group, of the groups that may have a timer up to `time`. The caller loads them. */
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

  /** Valid until the next call. */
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

/** Makes the bytes of doubles sort as the numbers do, and undoes it: all bits of a negative one, else the sign bit. */
function flipForOrder(bytes: Buffer, at: number, negative: boolean): void {
  if (negative) for (let i = at; i < at + 8; i++) bytes[i]! ^= 0xff;
  else bytes[at]! ^= 0x80;
}
