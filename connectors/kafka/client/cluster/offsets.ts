import { hasCode } from '../../../../src/base/errors.js';
import type { OffsetQuery, TopicPartition } from '../../../../src/contracts/log.js';
import { deleteRecords, EARLIEST, LATEST, listOffsets } from '../protocol/admin-requests.js';
import { CODE } from '../protocol/codes.js';
import { askLeaders } from './ask-leaders.js';
import type { Cluster } from './cluster.js';
import { brokerTimeout } from './timing.js';

/**
 * Looks up one offset for each of the partitions. An end offset never goes backwards after a change of leader, because
 * a new leader reports none until its high watermark has caught up with its predecessor's.
 */
export async function offsetsOf(cluster: Cluster, of: readonly TopicPartition[], at: OffsetQuery): Promise<number[]> {
  const list = async (timestamp: number, committed: boolean): Promise<number[]> => {
    const replies = await askLeaders(cluster, {
      verb: 'list the offsets of',
      items: of,
      request: (own) => listOffsets(own, timestamp, committed),
    });
    return replies.map(({ offset }) => offset);
  };
  if (at === 'earliest') return list(EARLIEST, false);
  if (at === 'end') return list(LATEST, false);
  // For a search by time, the stable offset is the fallback, so get it first. In the opposite order, a record that was
  // committed between the two requests would be skipped.
  const stable = await list(LATEST, true);
  if (at === 'stable') return stable;
  // Never send a negative time: in this request those stand for EARLIEST, LATEST and similar.
  const found = await list(Math.min(Math.max(0, Math.ceil(at.time)), Number.MAX_SAFE_INTEGER), true);
  return found.map((offset, index) => (offset < 0 ? (stable[index] as number) : offset));
}

/** Deletes the partition's records before `offset`. */
export async function trim(cluster: Cluster, { topic, partition }: TopicPartition, offset: number): Promise<void> {
  // There is nothing to delete, and the broker would take -1 to mean all records.
  if (offset <= 0) return;
  const items = [{ topic, partition, offset }];
  let outOfRange = false;
  const attempt = (): Promise<unknown> =>
    askLeaders(cluster, {
      verb: `trim to offset ${offset}`,
      items,
      request: (own) => deleteRecords(own, brokerTimeout(cluster.network.timing)),
      refusal: (_, code) => void (outOfRange = code === CODE.offsetOutOfRange),
    });
  await attempt().catch(async (error: unknown) => {
    if (!outOfRange || !hasCode(error, 'KAFKA_REFUSED')) throw error;
    // A new leader reports a valid offset as out of range while its high watermark lags. Asking for the end offset
    // waits until it has caught up.
    const [end = 0] = await offsetsOf(cluster, items, 'end');
    if (offset > end) throw error;
    await attempt();
  });
}

export function partitionsOf(topic: string, count: number): TopicPartition[] {
  return Array.from({ length: count }, (_, partition) => ({ topic, partition }));
}
