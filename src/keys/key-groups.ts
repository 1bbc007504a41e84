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

/** Finds, for each key group, a hash code that falls into that group. The result is indexed by key group. */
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

/**
 * Divides `total` items into `shares` contiguous ranges, and returns the number of the range that holds item `index`.
 */
export function shareOf(index: number, total: number, shares: number): number {
  return Math.floor((index * shares) / total);
}

/**
 * The task that owns each key group, indexed by key group. For tasks that read a keyed topic with no exchange, pass the
 * topic's `partitions`, so that each task owns the groups of whole partitions.
 */
export function ownersOfGroups(keyGroups: number, parallelism: number, partitions = parallelism): Uint16Array {
  return Uint16Array.from({ length: keyGroups }, (_, group) =>
    shareOf(shareOf(group, keyGroups, partitions), partitions, parallelism),
  );
}

/**
 * The number of key groups when the user sets no maxParallelism. As in Flink, it is 1.5 times the parallelism, rounded
 * up to a power of two, and at least 128.
 */
export function defaultKeyGroups(parallelism: number): number {
  const wanted = parallelism + Math.floor(parallelism / 2);
  return Math.min(MAX_KEY_GROUPS, Math.max(128, 2 ** Math.ceil(Math.log2(wanted))));
}

/**
 * Returns what `key.hashCode()` returns in Java. Without `type`, a whole number is hashed as a `Long`, any other number
 * as a `Double`, and an array as a Flink tuple.
 *
 * @example
 * ```ts
 * console.log(javaHashCode(-7, Types.INT), javaHashCode(-7));
 * // Prints: -7 6
 * ```
 */
export function javaHashCode<K extends Key>(key: K, type?: KeyType<K>): number {
  return checkKeyType(type, 'The key type').hash(key);
}

/**
 * Returns the key group of a key, from 0 to `maxParallelism - 1`, which is the same as in Flink. Keys are shared out
 * among tasks in these groups. Pass `undefined` as `type` for a key with no declared type.
 *
 * @example
 * ```ts
 * const keyGroup = keyGroupOf('ada', Types.STRING, 128);
 * console.log(`key group ${keyGroup}, task ${subtaskOf(keyGroup, 128, 4)} of 4`);
 * // Prints: key group 90, task 2 of 4
 * ```
 */
export function keyGroupOf<K extends Key>(key: K, type: KeyType<K> | undefined, maxParallelism: number): number {
  return groupOfHash(javaHashCode(key, type), checkInteger(maxParallelism, 'maxParallelism', 1, MAX_KEY_GROUPS));
}

/**
 * Returns the number of the task, counted from 0, that owns a key group in Flink when there are `parallelism` tasks. In
 * a keyed topic with that many partitions and the default layout, it is also the group's partition.
 */
export function subtaskOf(keyGroup: number, maxParallelism: number, parallelism: number): number {
  checkInteger(maxParallelism, 'maxParallelism', 1, MAX_KEY_GROUPS);
  checkInteger(parallelism, 'parallelism', 1, maxParallelism);
  return shareOf(checkInteger(keyGroup, 'keyGroup', 0, maxParallelism - 1), maxParallelism, parallelism);
}
