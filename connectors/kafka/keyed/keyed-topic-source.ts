import { KeyshedError } from '../../../src/base/errors.js';
import type { JobContext, TaskContext } from '../../../src/contracts/context.js';
import type { PreparedSource, Redistribute, Source, SourceReader } from '../../../src/contracts/source.js';
import type { KeyLayout } from '../../../src/keys/layout.js';
import type { Format } from '../../formats/format.js';
import { existingTopic } from '../source/kafka-source.js';
import { redistributePartitions } from '../source/positions.js';
import type { KafkaMessage } from '../source/read-options.js';
import { type TopicInput, TopicReader } from '../source/topic-reader.js';
import { checkKeyedTopic, partitionWatch, stallWatch } from './keyed-topic-checks.js';
import { awaitLayout, givenLayout, type TopicLayout } from './keyed-topic-layout.js';
import { checkSourceOptions, type KeyedTopicSourceOptions } from './keyed-topic-options.js';
import { progressOf } from './progress-format.js';
import { ProgressReader, type ProgressSnapshot, type ReadProgress } from './progress-reader.js';

const WHAT = 'keyedTopicSource';

type ForValues<T> = KeyedTopicSourceOptions<T> & { readonly messages?: false };
type ForMessages<T, K> = KeyedTopicSourceOptions<T> & { readonly messages: true; readonly keyFormat?: Format<K> };
type NoNulls = { readonly tombstones?: 'skip' };

/**
 * Reads a keyed topic from its start, ready for `reinterpretAsKeyedStream`. Layout, watermarks and the end of input come
 * from its writers. The job waits for the first of them to start.
 */
export function keyedTopicSource<T>(options: ForValues<T> & NoNulls): Source<T>;
export function keyedTopicSource<T>(options: ForValues<T>): Source<T | null>;
export function keyedTopicSource<T, K = string>(
  options: ForMessages<T, K> & NoNulls,
): Source<KafkaMessage<T, NoInfer<K>>>;
export function keyedTopicSource<T, K = string>(options: ForMessages<T, K>): Source<KafkaMessage<T | null, NoInfer<K>>>;
export function keyedTopicSource<T>(options: KeyedTopicSourceOptions<T>): Source<unknown> {
  checkSourceOptions(options, WHAT);
  const { topic, layout } = options;
  return {
    name: `keyed topic ${topic}`,
    timestamped: true,
    keyed: true,
    prepare: (job) => (layout ? prepareForeign(job, options, layout) : prepareOwn(job, options)),
  };
}

interface Snapshot {
  readonly records: unknown;
  readonly progress: ProgressSnapshot;
}

function byLayout(layout: KeyLayout): Redistribute {
  return (states, subtask, parallelism) =>
    redistributePartitions(states, (at) => layout.readerOf(at, parallelism) === subtask);
}

function inputOf<T>(
  options: KeyedTopicSourceOptions<T>,
  layout: KeyLayout,
  { subtask, parallelism }: TaskContext,
): TopicInput<T> {
  const partitions = [...Array(layout.partitions).keys()].filter((at) => layout.readerOf(at, parallelism) === subtask);
  return { ...options, what: WHAT, partitions, startFrom: 'earliest', bounded: Boolean(options.bounded) };
}

async function prepareForeign<T>(
  job: JobContext,
  options: KeyedTopicSourceOptions<T>,
  given: TopicLayout,
): Promise<PreparedSource<T>> {
  const layout = givenLayout(options.topic, (await existingTopic(job, options.topic)).partitions, given);
  const watch = partitionWatch(job, layout);
  return {
    layout,
    redistribute: byLayout(layout),
    async open(task, restored) {
      const records = await TopicReader.open(task, inputOf(options, layout, task), restored);
      return readerOver(records, { poll: (out) => (watch(), records.poll(out)) });
    },
  };
}

/** A reader that does as `records` does, but for the methods that are given. */
function readerOver<T>(
  records: TopicReader<T>,
  own: Partial<SourceReader<T>> & Pick<SourceReader<T>, 'poll'>,
): SourceReader<T> {
  return {
    splits: records,
    get behind(): boolean {
      return records.behind;
    },
    snapshot: () => records.snapshot(),
    positions: () => records.positions(),
    where: () => records.where(),
    close: () => records.close(),
    ...own,
  };
}

async function prepareOwn<T>(job: JobContext, options: KeyedTopicSourceOptions<T>): Promise<PreparedSource<T>> {
  const layout = await awaitLayout(job, options.topic);
  await checkKeyedTopic(job, layout, await existingTopic(job, options.topic));
  const watch = partitionWatch(job, layout);
  const redistribute: Redistribute = (states, subtask, parallelism): Snapshot => {
    const snapshots = states as Snapshot[];
    // Every task has read its partitions as far as the marks of the one that is furthest behind.
    const [slowest] = snapshots.map(({ progress }) => progress).sort((a, b) => a[1] - b[1]);
    return {
      records: byLayout(layout)(
        snapshots.map(({ records }) => records),
        subtask,
        parallelism,
      ),
      progress: slowest!,
    };
  };
  return {
    layout,
    redistribute,
    open: (task, restored) => openWithProgress(task, layout, inputOf(options, layout, task), watch, restored),
  };
}

async function openWithProgress<T>(
  task: TaskContext,
  layout: KeyLayout,
  input: TopicInput<T>,
  watchPartitions: () => void,
  restored: unknown,
): Promise<SourceReader<T>> {
  const stored = restored as Partial<Snapshot> | undefined;
  if (stored && !stored.progress) {
    throw new KeyshedError(
      'INPUT_CHANGED',
      `The job first ran on another input than keyed topic ${input.topic}. Run it under a new name.`,
    );
  }
  const start = stored?.progress ?? (await task.log.offsets(progressOf(input.topic).topic, 'earliest'))[0]!;
  const records = await TopicReader.open(task, input, stored?.records);
  let markWaits = false;
  const read: ReadProgress = {
    all: records.all,
    get behind(): boolean {
      return records.behind;
    },
    position: (partition) => records.position(partition),
    prefer(partition): void {
      markWaits = true;
      records.prefer(partition);
    },
  };
  const progress = new ProgressReader(task, layout, read, start);
  const watchStall = stallWatch(task, input.topic, () => (markWaits ? progress.snapshot()[1] : undefined));
  return readerOver(records, {
    poll(out) {
      watchPartitions();
      watchStall();
      markWaits = false;
      const advanced = progress.poll(out);
      if (progress.ended) return 'ended';
      if (advanced) return 'more';
      // Records that ran ahead of the marks would pile up in open windows.
      return progress.caughtUp ? records.poll(out) : 'waiting';
    },
    snapshot: () => ({ records: records.snapshot(), progress: progress.snapshot() }),
    holdback: () => progress.holdback(),
    close(): void {
      records.close();
      progress.close();
    },
  });
}
