import { Wakeup } from '../base/wakeup.js';
import type { Log, TopicPartition } from './log.js';

export interface StoredValue {
  readonly offset: number;
  readonly value: Buffer;
}

/**
 * Yields the committed records from offset `from` up to, but not including, `to`. A missing key or value is empty. It
 * waits for records that are not readable yet, until `signal` is aborted. It is meant for Keyshed's own small topics
 * and for samples, and is too slow for a job's data.
 */
export async function* readRange(
  log: Log,
  partition: TopicPartition,
  from: number,
  to: number,
  signal: AbortSignal,
): AsyncGenerator<StoredValue & { readonly key: Buffer }, void> {
  if (from >= to) return;
  const wakeup = new Wakeup();
  const reader = log.read(partition, from, wakeup.wake);
  try {
    while (reader.position < to) {
      const records = reader.take();
      while (records?.next() && records.offset < to) {
        const { offset, bytes, keyStart, keyEnd, valueStart, valueEnd } = records;
        const part = (start: number, end: number): Buffer => (start < 0 ? Buffer.alloc(0) : bytes.subarray(start, end));
        yield { offset, key: part(keyStart, keyEnd), value: part(valueStart, valueEnd) };
      }
      if (records || reader.position >= to) continue;
      signal.throwIfAborted();
      await wakeup.sleep(200);
    }
  } finally {
    reader.close();
  }
}

/** Returns the first committed value that the partition holds now, or undefined if it holds none. */
export async function readFirst(
  log: Log,
  partition: TopicPartition,
  signal: AbortSignal,
): Promise<StoredValue | undefined> {
  const [earliest, stable] = await Promise.all([
    log.offsets(partition.topic, 'earliest'),
    log.offsets(partition.topic, 'stable'),
  ]);
  const at = partition.partition;
  for await (const first of readRange(log, partition, earliest[at]!, stable[at]!, signal)) return first;
  return undefined;
}
