// Checks that a keyed topic still matches its layout and its marks. It stops matching when someone adds partitions to
// it, or deletes and recreates it while keeping its progress topic.
import { hasCode, KeyshedError } from '../../../src/base/errors.js';
import { count } from '../../../src/base/show.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { TopicInfo } from '../../../src/contracts/log.js';
import { readRange } from '../../../src/contracts/read-range.js';
import type { KeyLayout } from '../../../src/keys/layout.js';
import { PARTITION_CHECK_INTERVAL } from '../topics.js';
import { decodeMark, progressOf } from './progress-format.js';

type LogAccess = Pick<JobContext, 'log' | 'signal'>;

/** How many offsets of the progress topic one check reads. */
const CHECKED_MARKS = 1000;

/** Throws unless the topic has as many partitions as its layout. `remedy` replaces the error's default advice. */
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

/** Checks the partition count and the newest marks when a job starts on a topic that keyedTopicSink has written. */
export async function checkKeyedTopic(job: LogAccess, layout: KeyLayout, { partitions }: TopicInfo): Promise<void> {
  checkPartitions(layout, partitions);
  await checkMarks(job, layout.topic);
}

/**
 * Throws if a mark names an offset beyond the end of its partition, which shows that the topic was recreated. Checks
 * the marks from offset `from` of the progress topic on, or the newest marks if `from` is left out.
 */
async function checkMarks({ log, signal }: LogAccess, topic: string, from?: number): Promise<void> {
  const progress = progressOf(topic);
  const [[earliest = 0], [stable = 0]] = await Promise.all([
    log.offsets(progress.topic, 'earliest'),
    log.offsets(progress.topic, 'stable'),
  ]);
  const start = Math.max(earliest, from ?? stable - CHECKED_MARKS);
  if (start >= stable) return;
  // Ask for the end offsets after the marks' stable offset, so that every record that a mark names lies before them.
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

/** Returns a function for a running task to call between batches. It throws soon after partitions were added. */
export function partitionWatch({ log }: LogAccess, layout: KeyLayout): () => void {
  return inBackground(async () => {
    // A broker with outdated metadata may list fewer partitions, or none, so only a higher count is a mismatch.
    const partitions = (await log.partitionCounts([layout.topic])).get(layout.topic) ?? 0;
    if (partitions > layout.partitions) checkPartitions(layout, partitions);
  });
}

/**
 * Returns a function for a reading task to call between batches. It throws if the task is stuck on a mark that names
 * records which no longer exist. The check at the job's start reads only the newest marks, so it can miss an old one.
 *
 * While a mark waits for its records, `nextMark` returns the offset in the progress topic after the last applied mark.
 * Otherwise it returns undefined. The marks are checked once that offset is the same twice in a row.
 */
export function stallWatch(task: LogAccess, topic: string, nextMark: () => number | undefined): () => void {
  let lastSeen: number | undefined;
  let checked: number | undefined;
  return inBackground(async () => {
    const previous = lastSeen;
    const current = nextMark();
    lastSeen = current;
    if (current === undefined || current !== previous || current === checked) return;
    await checkMarks(task, topic, current);
    checked = current;
  });
}

/**
 * Returns a function that starts `check` in the background whenever it is due, and throws the LAYOUT_MISMATCH that an
 * earlier check found. Other errors are ignored, because the task's own reads and writes deal with outages.
 */
function inBackground(check: () => Promise<void>): () => void {
  let due = performance.now() + PARTITION_CHECK_INTERVAL;
  let mismatch: KeyshedError | undefined;
  return () => {
    if (mismatch) throw mismatch;
    if (performance.now() < due) return;
    due = Infinity;
    void check()
      .catch((error: unknown) => void (mismatch = hasCode(error, 'LAYOUT_MISMATCH') ? error : undefined))
      .finally(() => (due = performance.now() + PARTITION_CHECK_INTERVAL));
  };
}
