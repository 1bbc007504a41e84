import { randomInt } from 'node:crypto';
import type { AnyKeyType } from '../keys/key-type.js';

const MIN_SLOTS = 16;
const TWO_TO_32 = 2 ** 32;
/**
 * Keys with the same Java hash code are easy to construct. The table therefore has its own hash function, with a random
 * seed for each process.
 */
const SEED = randomInt(2 ** 30);
const bits = new DataView(new ArrayBuffer(8));

/**
 * A hash table of items by their key, which keeps the order of insertion. It is faster than a Map for two reasons. A
 * tuple key need not be converted to a string. And the table stores the hashes, so neither a failed look-up nor growing
 * has to read other keys from memory.
 */
export class KeyTable<Item extends { readonly key: unknown }> {
  size = 0;
  /** The items in order of insertion. A deleted item leaves a hole until the next rebuild. */
  private items: (Item | undefined)[] = [];
  /**
   * Each slot is two integers: a hash, and the item's index plus one, or 0 if the slot is empty. Collisions are
   * resolved by linear probing. At least half of the slots are empty.
   */
  private slots = new Int32Array(2 * MIN_SLOTS);

  constructor(private readonly type: AnyKeyType) {}

  /**
   * Returns the item with this key. For a value that is not a valid key of the type, it throws or returns undefined.
   */
  get(key: unknown): Item | undefined {
    const index = this.indexOf(key);
    return index < 0 ? undefined : this.items[index];
  }

  /** Adds an item. The table must not already have an item with the same key. */
  add(item: Item): void {
    if (this.items.length * 4 >= this.slots.length) this.rebuild();
    const { slots, items } = this;
    const hash = hashOf(item.key);
    const mask = slots.length - 2;
    let at = hash & mask;
    // A key that was deleted reuses its old slot. Otherwise its probe sequence would grow each time that it is added
    // again.
    while (slots[at + 1] !== 0 && (slots[at] !== hash || items[slots[at + 1]! - 1])) at = (at + 2) & mask;
    slots[at] = hash;
    slots[at + 1] = items.push(item);
    this.size++;
  }

  /** Deletes an item. Returns false if this same object is not in the table. */
  delete(item: Item): boolean {
    const index = this.indexOf(item.key);
    if (index < 0 || this.items[index] !== item) return false;
    this.items[index] = undefined;
    this.size--;
    return true;
  }

  /** Items may be deleted during the iteration, but not added. */
  *values(): Generator<Item, void> {
    for (const item of this.items) if (item) yield item;
  }

  private indexOf(key: unknown): number {
    const { slots, items } = this;
    const hash = hashOf(key);
    const mask = slots.length - 2;
    for (let at = hash & mask; slots[at + 1] !== 0; at = (at + 2) & mask) {
      if (slots[at] !== hash) continue;
      const index = slots[at + 1]! - 1;
      const item = items[index];
      if (item && (identical(item.key, key) || this.type.identity(item.key) === this.type.identity(key))) return index;
    }
    return -1;
  }

  /** Removes the holes from `items`, and resizes the slots to fit the remaining items. */
  private rebuild(): void {
    const { slots, items, size } = this;
    const numbers = size === items.length ? undefined : new Int32Array(items.length + 1);
    if (numbers) {
      this.items = [];
      items.forEach((item, index) => (numbers[index + 1] = item ? this.items.push(item) : 0));
    }
    this.slots = new Int32Array(2 * Math.max(MIN_SLOTS, 2 ** Math.ceil(Math.log2(size * 3 + 1))));
    for (let at = 0; at < slots.length; at += 2) {
      const number = numbers ? numbers[slots[at + 1]!]! : slots[at + 1]!;
      if (number !== 0) place(this.slots, slots[at]!, number);
    }
  }
}

function place(slots: Int32Array, hash: number, number: number): void {
  const mask = slots.length - 2;
  let at = hash & mask;
  while (slots[at + 1] !== 0) at = (at + 2) & mask;
  slots[at] = hash;
  slots[at + 1] = number;
}

/** A fast test for keys that are equal under every key type. Keys that fail it may still be equal, such as 1 and 1n. */
function identical(a: unknown, b: unknown): boolean {
  if (typeof a === 'string') return a === b;
  if (!Array.isArray(a)) return Object.is(a, b);
  if (!Array.isArray(b) || a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!identical(a[i], b[i])) return false;
  return true;
}

/** Keys that any key type considers equal get the same hash. */
function hashOf(key: unknown): number {
  if (typeof key === 'string') {
    let hash = SEED;
    for (let i = 0; i < key.length; i++) hash = mix(hash, key.charCodeAt(i));
    return mix(hash, 0);
  }
  if (typeof key === 'number' && (key | 0) === key) return hashOfWords(key | 0, key >> 31);
  return hashOfOther(key);
}

function hashOfOther(key: unknown): number {
  if (Array.isArray(key)) {
    let hash = SEED;
    for (let i = 0; i < key.length; i++) hash = mix(hash, hashOf(key[i]));
    return hash;
  }
  if (typeof key === 'bigint') return hashOfWords(Number(BigInt.asIntN(32, key)), Number(key >> 32n) | 0);
  if (typeof key !== 'number' || Number.isNaN(key)) return key ? 2 : 4;
  if (Number.isSafeInteger(key)) return hashOfWords(key | 0, Math.floor(key / TWO_TO_32) | 0);
  bits.setFloat64(0, key);
  return hashOfWords(bits.getInt32(0), bits.getInt32(4));
}

function hashOfWords(low: number, high: number): number {
  return mix(mix(SEED, low), high);
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1 | 0);
  return product ^ (product >>> 15);
}
