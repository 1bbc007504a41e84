import { KeyshedError } from '../../../src/base/errors.js';
import type { JobContext, TaskContext } from '../../../src/contracts/context.js';
import type { PreparedSource, Redistribute, Source, SourceReader } from '../../../src/contracts/source.js';
import type { KeyLayout } from '../../../src/keys/layout.js';
import type { Format } from '../../formats/format.js';
import { existingTopic } from '../source/kafka-source.js';
import { redistributePartitions } from '../source/positions.js';
import type { KafkaMessage } from '../source/read-options.js';
import { type TopicInput, TopicReader } from '../source/topic-reader.js';
import { declaringFormats } from '../source/topic-schemas.js';
import { checkKeyedTopic, partitionWatch, stallWatch } from './keyed-topic-checks.js';
import { awaitLayout, givenLayout, type TopicLayout } from './keyed-topic-layout.js';
import { checkSourceOptions, type KeyedTopicSourceOptions } from './keyed-topic-options.js';
import { progressOf } from './progress-format.js';
import { ProgressReader, type ReadProgress } from './progress-reader.js';
import type { ProgressSnapshot } from './progress-snapshot.js';

const WHAT = 'keyedTopicSource';

/** The options for reading only the value of each message. */
type ForValues<T> = KeyedTopicSourceOptions<T> & {
  /** Left out or false: each record is the decoded value of a message. */
  readonly messages?: false;
};
/** The options for reading whole messages. */
type ForMessages<T, K> = KeyedTopicSourceOptions<T> & {
  /** Makes each record a `KafkaMessage`, with the key, headers, partition and offset beside the value. */
  readonly messages: true;
  /** How to decode the key of each message. By default keys are read as UTF-8 text. */
  readonly keyFormat?: Format<K>;
};
/** The option for tombstones when no record may be null. */
type NoNulls = {
  /** `'skip'` leaves out messages that have no value (tombstones). By default they are bad records. */
  readonly tombstones?: 'skip';
};

/**
 * Reads a keyed topic from its beginning. The records are already grouped by key, so call `reinterpretAsKeyedStream` in
 * place of `keyBy`, and the job does not repartition them.
 *
 * For a topic that `keyedTopicSink` writes, the source needs no watermark strategy: it takes its watermarks from the
 * writing jobs. It waits for the first of those jobs to start, and ends when all of them have ended. For a topic that
 * another program writes, set `layout`.
 *
 * @example
 * ```ts
 * type View = { page: string; loadMillis: number };
 *
 * env
 *   .fromSource(keyedTopicSource({ topic: 'views-by-page', format: json<View>() }))
 *   .reinterpretAsKeyedStream('page', Types.STRING)
 *   .timeWindow('1m')
 *   .maxBy('loadMillis')
 *   .print();
 * ```
 */
export function keyedTopicSource<T>(options: ForValues<T> & NoNulls): Source<T>;
/**
 * Reads a keyed topic from its beginning, for `reinterpretAsKeyedStream`. With `tombstones: 'null'`, a message that has
 * no value becomes the record `null`.
 */
export function keyedTopicSource<T>(options: ForValues<T>): Source<T | null>;
/**
 * Reads a keyed topic from its beginning, for `reinterpretAsKeyedStream`. With `messages: true`, each record is a
 * `KafkaMessage`, which has the key, headers, partition and offset beside the value.
 */
export function keyedTopicSource<T, K = string>(
  options: ForMessages<T, K> & NoNulls,
): Source<KafkaMessage<T, NoInfer<K>>>;
/**
 * Reads a keyed topic from its beginning, for `reinterpretAsKeyedStream`. With `messages: true` and `tombstones:
 * 'null'`, each record is a `KafkaMessage`, whose `value` is `null` if the message has no value.
 */
export function keyedTopicSource<T, K = string>(options: ForMessages<T, K>): Source<KafkaMessage<T | null, NoInfer<K>>>;
export function keyedTopicSource<T>(options: KeyedTopicSourceOptions<T>): Source<unknown> {
  checkSourceOptions(options, WHAT);
  const { topic, layout } = options;
  const { formats, declarationOf } = declaringFormats(options, async () => [topic]);
  const input = { ...options, ...formats };
  return {
    name: `keyed topic ${topic}`,
    timestamped: true,
    keyed: true,
    declarationOf,
    prepare: (job) => (layout ? prepareWithGivenLayout(job, input, layout) : prepareWithProgress(job, input)),
  };
}

/** What a checkpoint stores for one task: its positions in the keyed topic, and its state in the progress topic. */
interface Snapshot {
  readonly records: unknown;
  readonly progress: ProgressSnapshot;
}

/** When the job is rescaled, gives each new task the positions of the partitions that the layout assigns to it. */
function redistributeByLayout(layout: KeyLayout): Redistribute {
  return (states, subtask, parallelism) =>
    redistributePartitions(states, (partition) => layout.readerOf(partition, parallelism) === subtask);
}

function inputOf<T>(
  options: KeyedTopicSourceOptions<T>,
  layout: KeyLayout,
  { subtask, parallelism }: TaskContext,
): TopicInput<T> {
  const partitions = [...Array(layout.partitions).keys()].filter(
    (partition) => layout.readerOf(partition, parallelism) === subtask,
  );
  return { ...options, what: WHAT, partitions, startFrom: 'earliest', bounded: Boolean(options.bounded) };
}

/** Prepares to read a topic that another program writes, and that therefore has no progress topic. */
async function prepareWithGivenLayout<T>(
  job: JobContext,
  options: KeyedTopicSourceOptions<T>,
  given: TopicLayout,
): Promise<PreparedSource<T>> {
  const layout = givenLayout(options.topic, (await existingTopic(job, options.topic)).partitions, given);
  const watch = partitionWatch(job, layout);
  return {
    layout,
    redistribute: redistributeByLayout(layout),
    async open(task, restored) {
      const records = await TopicReader.open(task, inputOf(options, layout, task), restored);
      return delegatingReader(records, { poll: (out, isPaused) => (watch(), records.poll(out, isPaused)) });
    },
  };
}

/** A reader that passes every call on to `records`, except for the methods in `overrides`. */
function delegatingReader<T>(
  records: TopicReader<T>,
  overrides: Partial<SourceReader<T>> & Pick<SourceReader<T>, 'poll'>,
): SourceReader<T> {
  return {
    splits: records,
    get behind(): boolean {
      return records.behind;
    },
    snapshot: () => records.snapshot(),
    positions: () => records.positions(),
    checkEnds: (time) => records.checkEnds(time),
    caughtUpAt: () => records.caughtUpAt(),
    where: () => records.where(),
    close: () => records.close(),
    ...overrides,
  };
}

/** Prepares to read a topic that keyedTopicSink writes. The layout and the watermarks come from its progress topic. */
async function prepareWithProgress<T>(
  job: JobContext,
  options: KeyedTopicSourceOptions<T>,
): Promise<PreparedSource<T>> {
  const layout = await awaitLayout(job, options.topic);
  await checkKeyedTopic(job, layout, await existingTopic(job, options.topic));
  const watch = partitionWatch(job, layout);
  const redistribute: Redistribute = (states, subtask, parallelism): Snapshot => {
    const snapshots = states as Snapshot[];
    // All new tasks continue from the progress of the old task that had applied the fewest marks. Only for those marks
    // is it certain that their records have been read in every partition.
    const [slowest] = snapshots.map(({ progress }) => progress).sort((a, b) => a[1] - b[1]);
    return {
      records: redistributeByLayout(layout)(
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
  let markAwaitsRecords = false;
  const read: ReadProgress = {
    all: records.all,
    get behind(): boolean {
      return records.behind;
    },
    position: (partition) => records.position(partition),
    prefer(partition): void {
      markAwaitsRecords = true;
      records.prefer(partition);
    },
  };
  const progress = new ProgressReader(task, layout, read, start);
  const watchStall = stallWatch(task, input.topic, () => (markAwaitsRecords ? progress.snapshot()[1] : undefined));
  return delegatingReader(records, {
    poll(out, isPaused = progress.isFarAhead) {
      watchPartitions();
      watchStall();
      markAwaitsRecords = false;
      const advanced = progress.poll(out);
      if (progress.ended) return 'ended';
      if (advanced) return 'more';
      // Read records only once all marks are known. Otherwise the watermark would lag behind the records, and they
      // would pile up in open windows.
      return progress.caughtUp ? records.poll(out, isPaused) : 'waiting';
    },
    snapshot: () => ({ records: records.snapshot(), progress: progress.snapshot() }),
    holdback: () => progress.holdback(),
    stalestWriter: () => progress.stalestWriter(),
    checkEnds: async (time) => void (await Promise.all([records.checkEnds(time), progress.checkEnds(time)])),
    caughtUpAt: () => Math.min(records.caughtUpAt(), progress.caughtUpAt()),
    close(): void {
      records.close();
      progress.close();
    },
  });
}
