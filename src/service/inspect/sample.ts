import { firstMark, layoutOf, progressOf } from '../../../connectors/kafka/keyed/progress-format.js';
import { KeyshedError } from '../../base/errors.js';
import { Wakeup } from '../../base/wakeup.js';
import type { JobContext } from '../../contracts/context.js';
import type { Log, TopicPartition } from '../../contracts/log.js';
import type { KeyLayout } from '../../keys/layout.js';
import { decodeValues, type ValueFormat } from './values.js';

/** The limit on a sample's size. If messages are large, the sample has fewer than were asked for. */
const MAX_SAMPLE_BYTES = 64 * 1024 * 1024;

export interface Message {
  readonly partition: number;
  readonly offset: number;
  readonly key: Buffer | null;
  /** The decoded value. Undefined if the format of the topic's values is not known. */
  readonly value: unknown;
}

export interface Sample {
  readonly topic: string;
  /** The number of offsets that each partition holds. */
  readonly sizes: readonly number[];
  readonly messages: readonly Message[];
  /** The format that at least half of the values are in, if there is one. */
  readonly format: ValueFormat | undefined;
  /** How many sampled messages are not in `messages`, because they are tombstones or are in another format. */
  readonly leftOut: number;
  readonly hasTombstones: boolean;
  /** The layout that a Keyshed job has declared in the topic's progress topic, if there is one. */
  readonly declared?: { readonly layout: KeyLayout; readonly job: string };
}

type RawMessage = Omit<Message, 'value'> & { readonly value: Buffer | null };

/**
 * Reads about `size` committed messages, from both ends of every partition. Both ends matter, because old messages may
 * have been partitioned differently from new ones.
 */
export async function sampleOf(job: JobContext, topic: string, size: number): Promise<Sample> {
  const { log } = job;
  if (!(await log.describeTopic(topic)))
    throw new KeyshedError('TOPIC_MISSING', `Topic ${topic} does not exist. Check its name, and the brokers.`);
  const starts = await log.offsets(topic, 'earliest');
  const ends = (await log.offsets(topic, 'stable')).slice(0, starts.length);
  const share = { messages: Math.ceil(size / ends.length / 2), bytes: MAX_SAMPLE_BYTES / ends.length / 2 };
  const byPartition = ends.map(async (end, partition) => {
    const oldest = await read(log, { topic, partition }, starts[partition]!, end, share);
    const from = Math.max((oldest.at(-1)?.offset ?? end) + 1, end - share.messages);
    return [...oldest, ...(await read(log, { topic, partition }, from, end, share))];
  });
  const sizes = ends.map((end, partition) => Math.max(0, end - starts[partition]!));
  const stored = (await Promise.all(byPartition)).flat();
  const withValue = stored.filter(({ value }) => value !== null);
  const { format, values } = await decodeValues(
    job,
    topic,
    withValue.map(({ value }) => value!),
  );
  const messages = withValue
    .map((message, at): Message => ({ ...message, value: values[at] }))
    .filter(({ value }) => !format || value !== undefined);
  const leftOut = stored.length - messages.length;
  const hasTombstones = withValue.length < stored.length;
  return { topic, sizes, messages, format, leftOut, hasTombstones, declared: await declaredBy(job, topic) };
}

async function read(
  log: Log,
  from: TopicPartition,
  start: number,
  end: number,
  limit: { messages: number; bytes: number },
): Promise<RawMessage[]> {
  const found: RawMessage[] = [];
  if (start >= end) return found;
  const wakeup = new Wakeup();
  const reader = log.read(from, start, wakeup.wake);
  try {
    for (let taken = 0; reader.position < end;) {
      const records = reader.take();
      if (!records && reader.position < end) await wakeup.sleep(200);
      while (records?.next() && records.offset < end) {
        const { bytes, offset, keyStart, keyEnd, valueStart, valueEnd } = records;
        // Copies, so that the sample does not keep whole fetches alive.
        const part = (at: number, to: number): Buffer | null => (at < 0 ? null : Buffer.from(bytes.subarray(at, to)));
        const [key, value] = [part(keyStart, keyEnd), part(valueStart, valueEnd)];
        taken += (key?.length ?? 0) + (value?.length ?? 0);
        if (found.push({ partition: from.partition, offset, key, value }) === limit.messages || taken > limit.bytes)
          return found;
      }
    }
    return found;
  } finally {
    reader.close();
  }
}

async function declaredBy(job: JobContext, topic: string): Promise<Sample['declared']> {
  const progress = progressOf(topic).topic;
  const mark = (await job.log.describeTopic(progress)) && (await firstMark(job, topic));
  return mark && { layout: layoutOf(topic, mark.layout), job: mark.job };
}
