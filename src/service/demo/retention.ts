import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { JobContext } from '../../contracts/context.js';
import type { Position } from '../../contracts/log.js';

const ROUND_MILLIS = 10_000;
const ROUNDS_KEPT = 18;

/**
 * While the job runs, the topics keep only their last three minutes. Nothing else would bound them: embedded topics
 * never expire, and Kafka deletes only whole segments. It counts rounds and not time, so that a machine that has slept
 * loses nothing unread. Never throws.
 */
export async function keepTrimming(
  { log, logger, signal }: JobContext,
  topics: readonly string[],
  millis = ROUND_MILLIS,
): Promise<void> {
  const endsOf = async (topic: string): Promise<Position[]> =>
    (await log.offsets(topic, 'stable')).map((offset, partition) => ({ topic, partition, offset }));
  const rounds: Position[][] = [];
  while (!signal.aborted) {
    try {
      await sleep(millis, undefined, { signal, ref: false });
      const existing = await log.partitionCounts(topics);
      rounds.push((await Promise.all(Array.from(existing.keys(), endsOf))).flat());
      if (rounds.length > ROUNDS_KEPT) await Promise.all(rounds.shift()!.map((end) => log.trim(end, end.offset)));
    } catch (error) {
      if (!signal.aborted) logger.warn(`The demo could not trim its topics, and will try again. ${messageOf(error)}`);
    }
  }
}
