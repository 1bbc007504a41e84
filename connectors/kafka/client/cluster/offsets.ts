import { hasCode } from '../../../../src/base/errors.js';
import type { OffsetQuery, TopicPartition } from '../../../../src/contracts/log.js';
import { deleteRecords, EARLIEST, LATEST, listOffsets } from '../protocol/admin-requests.js';
import { CODE } from '../protocol/codes.js';
import { askLeaders } from './ask-leaders.js';
import type { Cluster } from './cluster.js';
import { brokerTimeout } from './timing.js';

/** A new leader gives no end until its high watermark has caught up with its predecessor's, so none goes back. */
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

export async function trim(cluster: Cluster, { topic, partition }: TopicPartition, offset: number): Promise<void> {
  // To the broker, -1 would mean everything.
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
    // A new leader says this of a good offset while its high watermark lags. Asking for the end waits that out.
    const [end = 0] = await offsetsOf(cluster, items, 'end');
    if (offset > end) throw error;
    await attempt();
  });
}

export function partitionsOf(topic: string, count: number): TopicPartition[] {
  return Array.from({ length: count }, (_, partition) => ({ topic, partition }));
}
