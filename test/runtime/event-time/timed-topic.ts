import type { Log, LogWriter } from '../../../src/contracts/log.js';
import { unique } from '../../support/unique.js';

export type Stamped = [partition: number, timestamp: number];

/** A topic whose records are `[key, 1]`, with one key for each partition. */
export class TimedTopic {
  readonly topic = unique('timed');
  private writer!: LogWriter;

  static async create(log: Log, partitions: number): Promise<TimedTopic> {
    const created = new TimedTopic(partitions);
    await log.ensureTopic({ topic: created.topic, partitions, config: { 'retention.ms': '-1' } });
    created.writer = await log.openWriter(`${created.topic}-writer`);
    return created;
  }

  private constructor(private readonly partitions: number) {}

  /** Commits each run of records for one partition before the next, so that they become readable in their order. */
  async send(records: readonly Stamped[]): Promise<void> {
    const { topic, writer } = this;
    const appenders = await Promise.all(
      Array.from({ length: this.partitions }, (_, partition) => writer.appender({ topic, partition })),
    );
    for (const [index, [partition, timestamp]] of records.entries()) {
      appenders[partition]!.append(null, `["p${partition}",1]`, timestamp);
      if (records[index + 1]?.[0] !== partition || index % 1000 === 999) await writer.seal().commit();
    }
  }
}

/** `count` records for one partition, `step` milliseconds apart. */
export function stretch(partition: number, from: number, count: number, step: number): Stamped[] {
  return Array.from({ length: count }, (_, index) => [partition, from + index * step]);
}
