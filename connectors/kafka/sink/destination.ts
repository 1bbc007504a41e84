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

/** The options of kafkaSink, after they have been checked. */
export interface SinkSettings<T> extends WriteOptions {
  readonly topic: string | ((record: T) => string);
  readonly format: Format<unknown>;
  readonly keyFormat?: Format<unknown>;
  readonly key?: (record: T) => unknown;
  readonly value?: (record: T) => unknown;
  readonly headers?: (record: T) => NewHeaders;
  readonly timestamp?: (record: T) => number;
  /** The number of partitions, if the sink has to create a topic. */
  readonly partitions?: number;
  /** Kafka's topic settings, if the sink has to create a topic. */
  readonly config: Readonly<Record<string, string>>;
}

/** A topic that is known to exist, with the formats that are bound to it. */
export interface PreparedTopic {
  readonly topic: string;
  readonly info: TopicInfo;
  readonly format: Format<unknown>;
  readonly keyFormat: Format<unknown> | undefined;
  readonly watchRetention: (timestamp: number) => void;
}

/** Binds the formats to the topic, which may register their schemas, and creates the topic if it is missing. */
export async function prepareTopic<T>(
  job: JobContext,
  topic: string,
  settings: SinkSettings<T>,
): Promise<PreparedTopic> {
  const { partitions, config } = settings;
  const format = await bindFormat(settings.format, job, { direction: 'write', topic, part: 'value' });
  const keyFormat =
    settings.keyFormat && (await bindFormat(settings.keyFormat, job, { direction: 'write', topic, part: 'key' }));
  const info = await job.log.ensureTopic({ topic, partitions, config });
  return { topic, info, format, keyFormat, watchRetention: retentionWatch(topic, info, job.logger) };
}

/** Writes one task's records to one topic: it encodes each record as a message and picks the message's partition. */
export class Destination<T> {
  readonly topic: string;
  private appenders: Appender[] = [];
  private readonly encode: (value: unknown) => string | Uint8Array;
  private readonly encodeKey: (key: unknown) => Payload;
  private readonly needsKeys: boolean;
  /** The partition for records that have no key. It moves on to the next after each batch that had such a record. */
  private keylessPartition: number;
  private wroteKeyless = false;

  constructor(
    private readonly task: TaskContext,
    private readonly prepared: PreparedTopic,
    private readonly settings: SinkSettings<T>,
    private readonly reject: RejectRecord,
  ) {
    const { topic, info, format, keyFormat } = prepared;
    this.topic = topic;
    this.encode = encoderOf(format);
    this.encodeKey = keyFormat ? encoderOf(keyFormat, 'key') : plainKey;
    this.needsKeys = info.config['cleanup.policy']?.includes('compact') ?? false;
    this.keylessPartition = task.subtask % info.partitions;
  }

  /** Writes to this many partitions from now on. A number that is no higher than before is ignored. */
  async extendTo(partitions: number): Promise<void> {
    if (partitions <= this.appenders.length) return;
    this.appenders = await appendersOf(this.task.writer, this.topic, partitions, this.settings.compression);
  }

  write(record: T, eventTime: number): void {
    const { settings } = this;
    let key: Payload = null;
    let value: Payload | undefined;
    let headers: Header[] | undefined;
    try {
      if (settings.key) key = this.keyOf(settings.key(record));
      if (settings.headers) headers = headersOf(settings.headers(record));
      value = settings.value ? this.payloadOf(settings.value(record)) : this.encode(record);
      const timestamp = settings.timestamp
        ? checkMessageTime(settings.timestamp(record))
        : messageTimestampOf(eventTime);
      this.appenderFor(key).append(key, value, timestamp, headers);
      this.prepared.watchRetention(timestamp);
      this.reject.streak.end();
    } catch (error) {
      this.reject(unwritable(error, record, { topic: this.topic, key, value, headers }));
    }
  }

  endOfBatch(): void {
    if (this.wroteKeyless) this.keylessPartition = (this.keylessPartition + 1) % this.appenders.length;
    this.wroteKeyless = false;
  }

  private keyOf(key: unknown): Payload {
    if (key === null) return null;
    const encoded = this.encodeKey(synchronous(key, 'The key function'));
    // Copy the key's bytes. The same format may encode the value next, and is allowed to reuse its buffer for that.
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
    // Refuse the record here. The broker would refuse the whole batch, without saying which record has no key.
    if (this.needsKeys) {
      throw new KeyshedError(
        'INVALID_KEY',
        `Topic ${this.topic} is compacted, so each message needs a key. This one has none.`,
      );
    }
    this.wroteKeyless = true;
    return appenders[this.keylessPartition]!;
  }
}

/** A record's event time, or the current time if it has no event time that Kafka can hold. Flink does the same. */
function messageTimestampOf(eventTime: number): number {
  return eventTime >= 0 && eventTime !== Infinity ? eventTime : Date.now();
}
