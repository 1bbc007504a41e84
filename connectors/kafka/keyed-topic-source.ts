import { setTimeout as sleep } from 'node:timers/promises';
import { checkInteger, checkOptions, invalidArgument } from '../../src/base/arguments.js';
import { KeyshedError } from '../../src/base/errors.js';
import { show } from '../../src/base/show.js';
import { MAX_KEY_GROUPS, shareOf } from '../../src/keys/key-groups.js';
import { UNDECLARED } from '../../src/keys/key-type.js';
import { keyGroupRanges, type KeyLayout } from '../../src/keys/layout.js';
import type {
  JobContext,
  PreparedSource,
  Redistribute,
  Source,
  SourceReader,
  TaskContext,
} from '../../src/runtime/source.js';
import type { Format } from '../formats/format.js';
import { existingTopic } from './kafka-source.js';
import { checkPartitions, firstMark, layoutOf, progressOf } from './progress-format.js';
import { ProgressReader, type ProgressSnapshot } from './progress-reader.js';
import { redistributePartitions, type TopicInput, TopicReader } from './topic-reader.js';
import { checkTopicAndFormat } from './topics.js';

export interface KeyedTopicSourceOptions<T> {
  readonly topic: string;
  readonly format: Format<T>;
  /**
   * Only for a topic with no progress topic, whose partition i holds the key groups of subtask i of its writer. Give
   * `fromSource` a watermark strategy with it.
   */
  readonly layout?: { readonly maxParallelism: number };
  /** With `layout`: end at the offsets that the topic had at the job's first start. */
  readonly bounded?: boolean;
}

/**
 * Reads a keyed topic from its start, ready for `reinterpretAsKeyedStream`. Layout, watermarks and the end of input come
 * from its writers. The job waits for the first of them to start.
 */
export function keyedTopicSource<T>(options: KeyedTopicSourceOptions<T>): Source<T> {
  checkOptions(options, 'keyedTopicSource', ['topic', 'format', 'layout', 'bounded']);
  checkTopicAndFormat('keyedTopicSource', options);
  const { topic, layout, bounded } = options;
  if (layout !== undefined) {
    checkOptions(layout, 'The layout of keyedTopicSource', ['maxParallelism']);
    checkInteger(layout.maxParallelism, 'The maxParallelism of a layout', 1, MAX_KEY_GROUPS);
  } else if (bounded) {
    throw invalidArgument(
      'The option bounded of keyedTopicSource',
      bounded,
      'left out without layout: the source ends when its writers do',
    );
  }
  return {
    name: `keyed topic ${topic}`,
    timestamped: true,
    keyed: true,
    prepare: (job) => (layout ? prepareForeign(job, options, layout.maxParallelism) : prepareOwn(job, options)),
  };
}

interface Snapshot {
  readonly records: unknown;
  readonly progress: ProgressSnapshot;
}

function byLayout({ partitions }: KeyLayout): Redistribute {
  return (states, subtask, parallelism) =>
    redistributePartitions(states, (at) => shareOf(at, partitions, parallelism) === subtask);
}

function inputOf<T>(
  options: KeyedTopicSourceOptions<T>,
  layout: KeyLayout,
  { subtask, parallelism }: TaskContext,
): TopicInput<T> {
  const partitions = [...Array(layout.partitions).keys()].filter(
    (at) => shareOf(at, layout.partitions, parallelism) === subtask,
  );
  return {
    topic: options.topic,
    format: options.format,
    partitions,
    startFrom: 'earliest',
    bounded: Boolean(options.bounded),
  };
}

async function prepareForeign<T>(
  job: JobContext,
  options: KeyedTopicSourceOptions<T>,
  keyGroups: number,
): Promise<PreparedSource<T>> {
  const { topic } = options;
  const { partitions } = await existingTopic(job, topic);
  if (partitions > keyGroups) {
    throw new KeyshedError(
      'LAYOUT_MISMATCH',
      `Topic ${topic} has ${partitions} partitions, so its writer's maxParallelism cannot be ${keyGroups}.`,
    );
  }
  const layout = keyGroupRanges({ topic, partitions, keyGroups, keyType: UNDECLARED });
  return {
    layout,
    redistribute: byLayout(layout),
    open: (task, restored) => TopicReader.open(task, inputOf(options, layout, task), restored),
  };
}

async function prepareOwn<T>(job: JobContext, options: KeyedTopicSourceOptions<T>): Promise<PreparedSource<T>> {
  const layout = await awaitLayout(job, options.topic);
  checkPartitions(layout, (await existingTopic(job, options.topic)).partitions);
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
    open: (task, restored) => openWithProgress(task, layout, inputOf(options, layout, task), restored),
  };
}

async function awaitLayout(job: JobContext, topic: string): Promise<KeyLayout> {
  const { log, logger, signal } = job;
  const progress = progressOf(topic).topic;
  for (let attempt = 0; ; attempt++) {
    // In this order, because a writer creates the progress topic before it writes a record.
    const hasRecords = (await log.describeTopic(topic)) && (await log.offsets(topic, 'end')).some((end) => end > 0);
    if (await log.describeTopic(progress)) {
      const mark = await firstMark(job, topic);
      if (mark) return layoutOf(topic, mark.layout);
    } else if (hasRecords && attempt >= 20) {
      throw new KeyshedError(
        'LAYOUT_MISMATCH',
        `Topic ${topic} has records but no topic ${progress} beside it, so keyedTopicSink did not write it. If it is ` +
          'partitioned by key group, give keyedTopicSource its layout. Otherwise read it with kafkaSource and keyBy.',
      );
    }
    if (attempt === 25) logger.warn(`Job ${show(job.jobName)} waits for a writer of keyed topic ${topic} to start.`);
    await sleep(Math.min(10 * (attempt + 1), 250), undefined, { signal });
  }
}

async function openWithProgress<T>(
  task: TaskContext,
  layout: KeyLayout,
  input: TopicInput<T>,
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
  const progress = new ProgressReader(task, layout, records, start);
  return {
    splits: records,
    get behind(): boolean {
      return records.behind;
    },
    poll(out) {
      const advanced = progress.poll(out);
      if (progress.ended) return 'ended';
      if (advanced) return 'more';
      // Records that ran ahead of the marks would pile up in open windows.
      return progress.caughtUp ? records.poll(out) : 'waiting';
    },
    snapshot: () => ({ records: records.snapshot(), progress: progress.snapshot() }),
    positions: () => records.positions(),
    where: () => records.where(),
    close(): void {
      records.close();
      progress.close();
    },
  };
}
