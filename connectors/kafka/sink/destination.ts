import { KeyshedError } from '../../../src/base/errors.js';
import { synchronous } from '../../../src/base/synchronous.js';
import type { RejectRecord } from '../../../src/contracts/bad-records.js';
import type { JobContext, TaskContext } from '../../../src/contracts/context.js';
import type { Appender, Header, Payload, TopicInfo } from '../../../src/contracts/log.js';
import { defaultPartitionOf } from '../../../src/keys/murmur2.js';
import { bindFormat, type Format } from '../../formats/format.js';
import { appendersOf, encoderOf, retentionWatch } from '../topics.js';
import { checkMessageTime, headersOf, type NewHeaders, plainKey } from './message-parts.js';
import { unwritable, type WriteOptions } from './write-options.js';

/** A sink's options, once they are checked. */
export interface Writing<T> extends WriteOptions {
  readonly topic: string | ((record: T) => string);
  readonly format: Format<unknown>;
  readonly keyFormat?: Format<unknown>;
  readonly key?: (record: T) => unknown;
  readonly value?: (record: T) => unknown;
  readonly headers?: (record: T) => NewHeaders;
  readonly timestamp?: (record: T) => number;
  /** These two are for a topic that has to be created. */
  readonly partitions?: number;
  readonly config: Readonly<Record<string, string>>;
}

/** A topic that exists, with the formats for it. */
export interface PreparedTopic {
  readonly topic: string;
  readonly info: TopicInfo;
  readonly format: Format<unknown>;
  readonly keyFormat: Format<unknown> | undefined;
  readonly watchRetention: (timestamp: number) => void;
}

export async function prepareTopic<T>(job: JobContext, topic: string, writing: Writing<T>): Promise<PreparedTopic> {
  const { partitions, config } = writing;
  const format = await bindFormat(writing.format, job, { direction: 'write', topic, part: 'value' });
  const keyFormat =
    writing.keyFormat && (await bindFormat(writing.keyFormat, job, { direction: 'write', topic, part: 'key' }));
  const info = await job.log.ensureTopic({ topic, partitions, config });
  return { topic, info, format, keyFormat, watchRetention: retentionWatch(topic, info, job.logger) };
}

/** One task's way into one topic. */
export class Destination<T> {
  readonly topic: string;
  private appenders: Appender[] = [];
  private readonly encode: (value: unknown) => string | Uint8Array;
  private readonly encodeKey: (key: unknown) => Payload;
  private readonly needsKeys: boolean;
  /** The partition for records with no key. */
  private turn: number;
  private turnTaken = false;

  constructor(
    private readonly task: TaskContext,
    private readonly prepared: PreparedTopic,
    private readonly writing: Writing<T>,
    private readonly reject: RejectRecord,
  ) {
    const { topic, info, format, keyFormat } = prepared;
    this.topic = topic;
    this.encode = encoderOf(format);
    this.encodeKey = keyFormat ? encoderOf(keyFormat, 'key') : plainKey;
    this.needsKeys = info.config['cleanup.policy']?.includes('compact') ?? false;
    this.turn = task.subtask % info.partitions;
  }

  /** Writes to so many partitions from now on, if that is more than before. */
  async extendTo(partitions: number): Promise<void> {
    if (partitions <= this.appenders.length) return;
    this.appenders = await appendersOf(this.task.writer, this.topic, partitions, this.writing.compression);
  }

  write(record: T, eventTime: number): void {
    const { writing } = this;
    let key: Payload = null;
    let value: Payload | undefined;
    let headers: Header[] | undefined;
    try {
      if (writing.key) key = this.keyOf(writing.key(record));
      if (writing.headers) headers = headersOf(writing.headers(record));
      value = writing.value ? this.payloadOf(writing.value(record)) : this.encode(record);
      const timestamp = writing.timestamp ? checkMessageTime(writing.timestamp(record)) : stampOf(eventTime);
      this.appenderFor(key).append(key, value, timestamp, headers);
      this.prepared.watchRetention(timestamp);
    } catch (error) {
      this.reject(unwritable(error, record, { topic: this.topic, key, value, headers }));
    }
  }

  endOfBatch(): void {
    if (this.turnTaken) this.turn = (this.turn + 1) % this.appenders.length;
    this.turnTaken = false;
  }

  private keyOf(key: unknown): Payload {
    if (key === null) return null;
    const encoded = this.encodeKey(synchronous(key, 'The key function'));
    // Both parts may come from one format, which is free to use its buffer again.
    return encoded instanceof Uint8Array && this.prepared.keyFormat ? Buffer.from(encoded) : encoded;
  }

  private payloadOf(value: unknown): Payload {
    return value === null ? null : this.encode(synchronous(value, 'The value function'));
  }

  private appenderFor(key: Payload): Appender {
    const { appenders } = this;
    if (key !== null) {
      if (appenders.length === 1) return appenders[0]!;
      return appenders[defaultPartitionOf(Buffer.from(key), appenders.length)]!;
    }
    // The broker would refuse the whole batch, and name no record.
    if (this.needsKeys) {
      throw new KeyshedError(
        'INVALID_KEY',
        `Topic ${this.topic} is compacted, so each message needs a key. This one has none.`,
      );
    }
    this.turnTaken = true;
    return appenders[this.turn]!;
  }
}

/** As in Flink, a record with no event time that Kafka can hold is stamped with the present. */
function stampOf(eventTime: number): number {
  return eventTime >= 0 && eventTime !== Infinity ? eventTime : Date.now();
}
