import type { OffsetQuery, TopicPartition } from '../../../../src/runtime/log.js';
import { EARLIEST, LATEST, listOffsets } from '../protocol/admin-requests.js';
import { askLeaders } from './ask-leaders.js';
import type { Cluster } from './cluster.js';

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
  // The stable offset is taken first. The other way round, a record committed between the two calls would be skipped.
  const stable = await list(LATEST, true);
  if (at === 'stable') return stable;
  // Negative times have other meanings in this call.
  const found = await list(Math.min(Math.max(0, Math.ceil(at.time)), Number.MAX_SAFE_INTEGER), true);
  return found.map((offset, index) => (offset < 0 ? (stable[index] as number) : offset));
}

export function partitionsOf(topic: string, count: number): TopicPartition[] {
  return Array.from({ length: count }, (_, partition) => ({ topic, partition }));
}
