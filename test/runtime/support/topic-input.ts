import type { Log } from '../../../src/contracts/log.js';
import { unique } from '../../support/unique.js';

export interface Event {
  key: string;
  /** Also its timestamp. Each is used once. */
  time: number;
}

/** A topic of events, in which each key keeps to one partition. */
export class EventTopic {
  readonly topic = unique('events');
  readonly sent: Event[] = [];

  constructor(
    private readonly log: Log,
    private readonly partitions = 6,
    private readonly keys = 23,
  ) {}

  async send(count: number): Promise<this> {
    const { log, topic, partitions } = this;
    await log.ensureTopic({ topic, partitions, config: { 'retention.ms': '-1' } });
    const writer = await log.openWriter(`${topic}-writer`);
    const appenders = await Promise.all(
      Array.from({ length: partitions }, (_, partition) => writer.appender({ topic, partition })),
    );
    for (let i = 0; i < count; i++) {
      const time = this.sent.length;
      const key = (time * 7) % this.keys;
      this.sent.push({ key: `k${key}`, time });
      appenders[key % partitions]!.append(null, JSON.stringify(this.sent[time]), time);
      // Many small batches, so that a job can be stopped anywhere in them.
      if (i % 200 === 199) await writer.seal().commit();
    }
    await writer.seal().commit();
    await writer.close();
    return this;
  }

  /** For each event: its key, how many that key has had by then, and its time. */
  numbered(): [string, number, number][] {
    const counts = new Map<string, number>();
    return this.sent.map(({ key, time }) => [key, counts.set(key, (counts.get(key) ?? 0) + 1).get(key)!, time]);
  }

  /** For each key and tumbling window: the key, the window's start and its number of events. */
  windowed(size: number): [string, number, number][] {
    const windows = new Map<string, [string, number, number]>();
    for (const { key, time } of this.sent) {
      const start = time - (time % size);
      windows.set(`${key} ${start}`, [key, start, (windows.get(`${key} ${start}`)?.[2] ?? 0) + 1]);
    }
    return [...windows.values()];
  }
}
