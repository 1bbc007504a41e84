// Whether a keyed topic is still the one that its layout and its marks describe.
import { hasCode, KeyshedError } from '../../../src/base/errors.js';
import { count } from '../../../src/base/show.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { TopicInfo } from '../../../src/contracts/log.js';
import { readRange } from '../../../src/contracts/read-range.js';
import type { KeyLayout } from '../../../src/keys/layout.js';
import { PARTITION_CHECK_INTERVAL } from '../topics.js';
import { decodeMark, progressOf } from './progress-format.js';

type Access = Pick<JobContext, 'log' | 'signal'>;

/** How many offsets of the progress topic one check reads. */
const CHECKED_MARKS = 1000;

export function checkPartitions({ topic, partitions }: KeyLayout, actual: number, remedy?: string): void {
  if (actual === partitions) return;
  const cause = actual > partitions ? 'Partitions were added to it' : 'It was deleted and made again';
  throw new KeyshedError(
    'LAYOUT_MISMATCH',
    `Topic ${topic} has ${count(actual, 'partition')}, but its keys are laid out over ${partitions}. ` +
      (remedy ??
        `${cause}. A key's partition follows from their number, so its records and its state would no longer be in one ` +
          'place, and Kafka cannot undo the change. Move the jobs to a new topic, or read this one with kafkaSource and keyBy.'),
  );
}

/** For a job that starts on a topic which Keyshed has written in this layout. */
export async function checkKeyedTopic(job: Access, layout: KeyLayout, { partitions }: TopicInfo): Promise<void> {
  checkPartitions(layout, partitions);
  await checkMarks(job, layout.topic);
}

/** Refuses marks that name offsets which the topic has never had: those from `from` on, or else the newest. */
async function checkMarks({ log, signal }: Access, topic: string, from?: number): Promise<void> {
  const progress = progressOf(topic);
  const [[earliest = 0], [stable = 0]] = await Promise.all([
    log.offsets(progress.topic, 'earliest'),
    log.offsets(progress.topic, 'stable'),
  ]);
  const start = Math.max(earliest, from ?? stable - CHECKED_MARKS);
  if (start >= stable) return;
  // After the marks were committed, so that all the records which they name are before these ends.
  const ends = await log.offsets(topic, 'end');
  let checked = 0;
  for await (const { value, offset } of readRange(log, progress, start, stable, signal)) {
    const { offsets } = decodeMark(value, topic, offset);
    const partition = ends.findIndex((end, at) => end < (offsets[at] ?? 0));
    if (partition >= 0) {
      throw new KeyshedError(
        'LAYOUT_MISMATCH',
        `Topic ${topic} was deleted and made again beside its old ${progress.topic}, which names offset ` +
          `${offsets[partition]} of partition ${partition}, while that ends at ${ends[partition]}. Readers would wait for ` +
          'records that are gone. Delete both topics and reset the jobs that read them, or use a new topic.',
      );
    }
    if (++checked === CHECKED_MARKS) return;
  }
}

/** Gives a function for running tasks to call between batches. It throws soon after partitions were added. */
export function partitionWatch({ log }: Access, layout: KeyLayout): () => void {
  return inBackground(async () => {
    // A broker that lags may list fewer, or none.
    const partitions = (await log.partitionCounts([layout.topic])).get(layout.topic) ?? 0;
    if (partitions > layout.partitions) checkPartitions(layout, partitions);
  });
}

/**
 * Likewise, for a reader that would wait for ever on an old mark, which the check at its start was too far from to see.
 * `nextMark` gives the offset from which marks have yet to take effect, while one of them waits for records.
 */
export function stallWatch(task: Access, topic: string, nextMark: () => number | undefined): () => void {
  let before: number | undefined;
  let checked: number | undefined;
  return inBackground(async () => {
    const last = before;
    const now = nextMark();
    before = now;
    if (now === undefined || now !== last || now === checked) return;
    await checkMarks(task, topic, now);
    checked = now;
  });
}

/** Only a finding stops the task. An outage is for its own reads and writes to deal with. */
function inBackground(check: () => Promise<void>): () => void {
  let due = performance.now() + PARTITION_CHECK_INTERVAL;
  let finding: KeyshedError | undefined;
  return () => {
    if (finding) throw finding;
    if (performance.now() < due) return;
    due = Infinity;
    void check()
      .catch((error: unknown) => void (finding = hasCode(error, 'LAYOUT_MISMATCH') ? error : undefined))
      .finally(() => (due = performance.now() + PARTITION_CHECK_INTERVAL));
  };
}
