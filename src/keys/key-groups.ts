import { checkInteger } from '../base/arguments.js';
import { checkKeyType, type Key, type KeyType } from './key-type.js';

export const MAX_KEY_GROUPS = 32_768;

/** MurmurHash3 of one 32-bit word, made non-negative the way Flink does: by its absolute value. */
function murmur(word: number): number {
  let x = Math.imul(word, 0xcc9e2d51);
  x = Math.imul((x << 15) | (x >>> 17), 0x1b873593);
  x = (Math.imul((x << 13) | (x >>> 19), 5) + 0xe6546b64) ^ 4;
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  x ^= x >>> 16;
  // The mask turns the one value with no 32-bit absolute value, -2^31, into 0.
  return Math.abs(x) & 0x7fffffff;
}

export function groupOfHash(hashCode: number, keyGroups: number): number {
  return murmur(hashCode) % keyGroups;
}

/** For each key group, a hash code that falls into it. */
export function hashesByGroup(keyGroups: number): Int32Array {
  const hashes = new Int32Array(keyGroups);
  for (let hash = 1, missing = keyGroups; missing > 0; hash++) {
    const group = groupOfHash(hash, keyGroups);
    if (hashes[group] !== 0) continue;
    hashes[group] = hash;
    missing--;
  }
  return hashes;
}

/** Deals `total` things out in `shares` contiguous ranges, and gives the range that `index` falls into. */
export function shareOf(index: number, total: number, shares: number): number {
  return Math.floor((index * shares) / total);
}

/** By key group: the task that owns it. Tasks that read a keyed topic in place own whole partitions of it. */
export function ownersOfGroups(keyGroups: number, parallelism: number, partitions = parallelism): Uint16Array {
  return Uint16Array.from({ length: keyGroups }, (_, group) =>
    shareOf(shareOf(group, keyGroups, partitions), partitions, parallelism),
  );
}

/** Flink's choice where the user sets no maxParallelism: room to grow by half, as a power of two from 128 on. */
export function defaultKeyGroups(parallelism: number): number {
  const wanted = parallelism + Math.floor(parallelism / 2);
  return Math.min(MAX_KEY_GROUPS, Math.max(128, 2 ** Math.ceil(Math.log2(wanted))));
}

/** What `key.hashCode()` gives in Java. With no type, a whole number is a LONG, another a DOUBLE, an array a tuple. */
export function javaHashCode<K extends Key>(key: K, type?: KeyType<K>): number {
  return checkKeyType(type, 'The key type').hash(key);
}

/** The key group that Flink gives this key. */
export function keyGroupOf<K extends Key>(key: K, type: KeyType<K> | undefined, maxParallelism: number): number {
  return groupOfHash(javaHashCode(key, type), checkInteger(maxParallelism, 'maxParallelism', 1, MAX_KEY_GROUPS));
}

/** The subtask that owns a key group in Flink, which is also its partition in a keyed topic of that many. */
export function subtaskOf(keyGroup: number, maxParallelism: number, parallelism: number): number {
  checkInteger(maxParallelism, 'maxParallelism', 1, MAX_KEY_GROUPS);
  checkInteger(parallelism, 'parallelism', 1, maxParallelism);
  return shareOf(checkInteger(keyGroup, 'keyGroup', 0, maxParallelism - 1), maxParallelism, parallelism);
}
