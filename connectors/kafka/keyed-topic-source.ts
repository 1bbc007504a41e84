import { setTimeout as sleep } from 'node:timers/promises';
import { checkOptions, invalidArgument } from '../../src/base/arguments.js';
import { KeyshedError } from '../../src/base/errors.js';
import { show } from '../../src/base/show.js';
import type { KeyLayout } from '../../src/keys/layout.js';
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
import { checkKeyedTopic, partitionWatch, stallWatch } from './keyed-topic-checks.js';
import { checkLayout, givenLayout, type TopicLayout } from './keyed-topic-layout.js';
import { firstMark, layoutOf, progressOf } from './progress-format.js';
import { ProgressReader, type ProgressSnapshot, type ReadProgress } from './progress-reader.js';
import { redistributePartitions, type TopicInput, TopicReader } from './topic-reader.js';
import { checkTopicAndFormat } from './topics.js';

export interface KeyedTopicSourceOptions<T> {
  readonly topic: string;
  readonly format: Format<T>;
  /** For a topic that another program writes. Give `fromSource` a watermark strategy with it. */
  readonly layout?: TopicLayout;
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
    checkLayout(layout);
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
          `partitioned by key, give keyedTopicSource its layout, which "keyshed inspect ${topic}" finds. Otherwise read it with kafkaSource and keyBy.`,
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
