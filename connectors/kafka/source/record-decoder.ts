import { KeyshedError, messageOf } from '../../../src/base/errors.js';
import { synchronous } from '../../../src/base/synchronous.js';
import { isRecordFault, type RejectRecord } from '../../../src/contracts/bad-records.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { RecordCursor } from '../../../src/contracts/log.js';
import { NO_TIMESTAMP } from '../../../src/time/timestamps.js';
import { bindFormat, type Decoder, type Format, NotYetDecodable } from '../../formats/format.js';
import { text } from '../../formats/raw.js';
import { timestampOf } from '../exact-timestamp.js';
import type { KafkaMessage, Reading } from './read-options.js';

/** Stands for a message that gives no record. */
export const LEFT_OUT = Symbol('left out');

type Decoding = Reading['format'];

/** Makes records of one topic's messages, and deals with those that are bad. */
export class RecordDecoder {
  /** Whether its records share no memory with their messages. */
  readonly copies: boolean;
  private readonly decodeValue: Decoder<unknown>;
  private readonly decodeKey: Decoder<unknown>;
  private readonly messages: boolean;

  static async open(job: JobContext, topic: string, reading: Reading, reject: RejectRecord): Promise<RecordDecoder> {
    const bind = (format: object, part: 'key' | 'value'): Promise<Decoding> =>
      bindFormat(format as Format<unknown>, job, { direction: 'read', topic, part });
    const [keys, values] = await Promise.all([bind(reading.keyFormat ?? text(), 'key'), bind(reading.format, 'value')]);
    return new RecordDecoder(topic, reading, keys, values, reject);
  }

  private constructor(
    private readonly topic: string,
    private readonly reading: Reading,
    private readonly keys: Decoding,
    private readonly values: Decoding,
    private readonly reject: RejectRecord,
  ) {
    this.decodeValue = values.decoder();
    this.decodeKey = keys.decoder();
    this.messages = reading.messages === true;
    this.copies = this.decodeValue.copies === true && this.decodeKey.copies === true;
  }

  /** The record that the cursor stands on, or LEFT_OUT. After NotYetDecodable it has done nothing. */
  read(at: RecordCursor, partition: number): unknown {
    let value: unknown;
    if (at.valueStart < 0) {
      value = this.tombstone(at, partition);
    } else {
      try {
        value = this.decodeValue(at.bytes, at.valueStart, at.valueEnd);
      } catch (cause) {
        return this.undecodable(at, partition, 'record', this.values, cause);
      }
      synchronous(value, "The format's decoder");
    }
    return this.messages && value !== LEFT_OUT ? this.message(at, partition, value) : value;
  }

  private message(
    at: RecordCursor,
    partition: number,
    value: unknown,
  ): KafkaMessage<unknown, unknown> | typeof LEFT_OUT {
    let key: unknown;
    try {
      key = at.keyStart < 0 ? null : this.decodeKey(at.bytes, at.keyStart, at.keyEnd);
    } catch (cause) {
      return this.undecodable(at, partition, 'key of the record', this.keys, cause);
    }
    const timestamp = timestampOf(at);
    return {
      topic: this.topic,
      partition,
      offset: at.offset,
      timestamp: timestamp === NO_TIMESTAMP ? undefined : timestamp,
      key: synchronous(key, "The key format's decoder"),
      value,
      // Copies, because a view would keep a whole fetch in memory, and other tasks may be reading the same bytes.
      headers: at.headers().map((header) => ({ key: header.key, value: header.value && Buffer.from(header.value) })),
    };
  }

  private tombstone(at: RecordCursor, partition: number): null | typeof LEFT_OUT {
    const { tombstones, what = 'kafkaSource' } = this.reading;
    if (tombstones !== undefined) return tombstones === 'null' ? null : LEFT_OUT;
    const problem = `has no value: it is a tombstone. If those are expected, give ${what} tombstones: 'null' or 'skip'.`;
    return this.bad(at, partition, 'record', problem);
  }

  private undecodable(
    at: RecordCursor,
    partition: number,
    subject: string,
    format: Decoding,
    cause: unknown,
  ): typeof LEFT_OUT {
    if (cause instanceof NotYetDecodable || !isRecordFault(cause)) throw cause;
    return this.bad(at, partition, subject, `is not ${format.name}: ${messageOf(cause)}`);
  }

  private bad(at: RecordCursor, partition: number, subject: string, problem: string): typeof LEFT_OUT {
    const { topic } = this;
    const { bytes, offset, timestamp } = at;
    const place = `topic ${topic}, partition ${partition}, offset ${offset}`;
    this.reject({
      error: new KeyshedError('MALFORMED_RECORD', `The ${subject} at ${place} ${problem}`),
      key: at.keyStart < 0 ? null : bytes.subarray(at.keyStart, at.keyEnd),
      value: at.valueStart < 0 ? null : bytes.subarray(at.valueStart, at.valueEnd),
      headers: at.headers(),
      place: { topic, partition, offset, ...(timestamp >= 0 && { time: timestamp }) },
    });
    return LEFT_OUT;
  }
}
