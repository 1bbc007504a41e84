const M = 0x5bd1e995;

/** The partition that Kafka's Java producer picks for a message key, given as the first `length` bytes of `key`. */
export function defaultPartitionOf(key: Buffer, partitions: number, length = key.length): number {
  const whole = length & ~3;
  let hash = 0x9747b28c ^ length;
  for (let i = 0; i < whole; i += 4) {
    const word = Math.imul(key.readInt32LE(i), M);
    hash = Math.imul(hash, M) ^ Math.imul(word ^ (word >>> 24), M);
  }
  if (whole < length) hash = Math.imul(hash ^ key.readUIntLE(whole, length - whole), M);
  hash = Math.imul(hash ^ (hash >>> 13), M);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitions;
}
