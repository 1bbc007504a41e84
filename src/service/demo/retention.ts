import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { JobContext } from '../../contracts/context.js';
import type { Position } from '../../contracts/log.js';

const ROUND_MILLIS = 10_000;
const ROUNDS_KEPT = 18;

/**
 * Trims the topics to their last three minutes, for as long as the job runs. They would otherwise grow without limit:
 * embedded topics never expire, and Kafka deletes only whole segments.
 *
 * Each round notes the topics' end offsets, and trims up to the offsets that were noted `ROUNDS_KEPT` rounds ago.
 * Counting rounds instead of reading the clock keeps unread records safe when the machine wakes from sleep. This
 * function never throws.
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
