import {
  encodeMark,
  PROGRESS_CONFIG,
  progressOf,
  storedLayoutOf,
} from '../../dist/connectors/kafka/keyed/progress-format.js';
import { appendersOf, eventTimeConfig } from '../../dist/connectors/kafka/topics.js';
import type { Log } from '../../dist/src/contracts/log.js';
import { Types } from '../../dist/src/index.js';
import { keyGroupRanges } from '../../dist/src/keys/layout.js';
import { progress } from '../../test/services/system/commands.js';
import { VERSION } from '../workloads/expected.js';
import { timeAt } from '../workloads/generators.js';
import { type Input, KEY_GROUPS, partitioner } from '../workloads/inputs.js';
import type { Rig } from './rig.js';

const RECORDS_PER_TRANSACTION = 100_000;

/** An input topic, and the number of records that it holds when it is full. */
export interface Topic {
  readonly topic: string;
  readonly records: number;
}

/** Writes generated records to an input topic, in the order of their indexes. */
export interface Feed {
  /** Writes and commits the remaining records with an index below `end`. */
  writeUpTo(end: number): Promise<void>;
  close(): Promise<void>;
}

export async function createTopic(log: Log, topic: string, partitions: number): Promise<void> {
  await log.ensureTopic({ topic, partitions, config: eventTimeConfig(undefined, topic) });
}

/**
 * Creates the topic and opens a feed for it. For a keyed topic, each commit also writes a mark to the progress topic,
 * as a running `keyedTopicSink` would.
 */
export async function openFeed(log: Log, input: Input, { topic, records }: Topic): Promise<Feed> {
  const [{ partitions, key, encode }, { at, leap }, timeOf] = [input, input.generator, timeAt];
  await createTopic(log, topic, partitions);
  if (key) await log.ensureTopic({ topic: progressOf(topic).topic, partitions: 1, config: PROGRESS_CONFIG });
  const writer = await log.openWriter(topic);
  const appenders = await appendersOf(writer, topic, partitions);
  const marks = key && (await writer.appender(progressOf(topic)));
  const partitionOf = partitioner(partitions);
  const layout = storedLayoutOf(keyGroupRanges({ topic, partitions, keyGroups: KEY_GROUPS, keyType: Types.STRING }));
  const mark = {
    layout,
    job: 'fill',
    sink: 'fill',
    generation: '1',
    writer: 0,
    writers: 1,
    idle: false,
    ended: false,
    caughtUpAt: null,
  };
  let offsets = appenders.map(() => 0);
  let index = 0;
  return {
    async writeUpTo(end) {
      for (; index < end; index++) {
        const time = timeOf(index, records, leap);
        const record = at(index, time);
        const text = key ? key(record) : null;
        appenders[text === null ? 0 : partitionOf(text)]!.append(text, encode(record), time);
        if (index % 5000 === 0) await writer.room();
      }
      const transaction = writer.seal();
      if (marks) {
        await transaction.flush();
        offsets = offsets.map((offset, partition) => transaction.endOffset(appenders[partition]!) ?? offset);
        const watermark = timeOf(end - 1, records, leap) - 1;
        const { key, value } = encodeMark({ ...mark, watermark, offsets }, Date.now());
        transaction.append(marks, key, value, Date.now());
      }
      await transaction.commit();
    },
    close: () => writer.close(),
  };
}

/**
 * Returns a full input topic, and fills it first if necessary. With `keep`, the topic stays for later runs to reuse.
 */
export async function filled(rig: Rig, input: Input, records: number, keep: boolean): Promise<Topic> {
  const { log } = rig;
  const topic = `${keep ? `bench-kept-${VERSION}` : rig.prefix}-${input.name}-${records}-records`;
  if (await log.describeTopic(topic)) {
    const offsets = await log.offsets(topic, 'stable');
    if (offsets.reduce((sum, offset) => sum + offset) >= records) return { topic, records };
    await rig.remove(topic);
  }
  progress(`Filling ${topic}`);
  const feed = await openFeed(log, input, { topic, records });
  try {
    for (let written = 0; written < records; written += RECORDS_PER_TRANSACTION) {
      rig.options.signal.throwIfAborted();
      await feed.writeUpTo(Math.min(records, written + RECORDS_PER_TRANSACTION));
    }
  } finally {
    await feed.close();
  }
  return { topic, records };
}
