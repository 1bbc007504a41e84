import { firstMark, layoutOf, progressOf } from '../../../connectors/kafka/keyed/progress-format.js';
import { KeyshedError } from '../../base/errors.js';
import { Wakeup } from '../../base/wakeup.js';
import type { JobContext } from '../../contracts/context.js';
import type { Log, TopicPartition } from '../../contracts/log.js';
import type { KeyLayout } from '../../keys/layout.js';
import { decodeValues, type ValueFormat } from './values.js';

/** A sample of large messages has fewer. */
const MOST_BYTES = 64 * 1024 * 1024;

export interface Message {
  readonly partition: number;
  readonly offset: number;
  readonly key: Buffer | null;
  /** Undefined if the sample's format is not known. */
  readonly value: unknown;
}

export interface Sample {
  readonly topic: string;
  /** By partition: how many offsets it holds. */
  readonly sizes: readonly number[];
  readonly messages: readonly Message[];
  /** What most of the values are. */
  readonly format: ValueFormat | undefined;
  /** Not among `messages`: tombstones, and values that are not in the format. */
  readonly leftOut: number;
  readonly hasTombstones: boolean;
  /** What the progress topic says, if there is one. */
  readonly declared?: { readonly layout: KeyLayout; readonly job: string };
}

type Stored = Omit<Message, 'value'> & { readonly value: Buffer | null };

/** Committed messages from both ends of every partition, since the old ones may lie otherwise than the new. */
export async function sampleOf(job: JobContext, topic: string, size: number): Promise<Sample> {
  const { log } = job;
  if (!(await log.describeTopic(topic)))
    throw new KeyshedError('TOPIC_MISSING', `Topic ${topic} does not exist. Check its name, and the brokers.`);
  const starts = await log.offsets(topic, 'earliest');
  const ends = (await log.offsets(topic, 'stable')).slice(0, starts.length);
  const share = { messages: Math.ceil(size / ends.length / 2), bytes: MOST_BYTES / ends.length / 2 };
  const byPartition = ends.map(async (end, partition) => {
    const oldest = await read(log, { topic, partition }, starts[partition]!, end, share);
    const from = Math.max((oldest.at(-1)?.offset ?? end) + 1, end - share.messages);
    return [...oldest, ...(await read(log, { topic, partition }, from, end, share))];
  });
  const sizes = ends.map((end, partition) => Math.max(0, end - starts[partition]!));
  const stored = (await Promise.all(byPartition)).flat();
  const valued = stored.filter(({ value }) => value !== null);
  const { format, values } = await decodeValues(
    job,
    topic,
    valued.map(({ value }) => value!),
  );
  const messages = valued
    .map((message, at): Message => ({ ...message, value: values[at] }))
    .filter(({ value }) => !format || value !== undefined);
  const leftOut = stored.length - messages.length;
  const hasTombstones = valued.length < stored.length;
  return { topic, sizes, messages, format, leftOut, hasTombstones, declared: await declaredBy(job, topic) };
}

async function read(
  log: Log,
  from: TopicPartition,
  start: number,
  end: number,
  most: { messages: number; bytes: number },
): Promise<Stored[]> {
  const found: Stored[] = [];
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
        if (found.push({ partition: from.partition, offset, key, value }) === most.messages || taken > most.bytes)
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
