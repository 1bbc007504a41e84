import { KeyshedError, messageOf } from '../../../src/base/errors.js';
import { isMistake } from '../../../src/base/mistakes.js';
import { synchronous } from '../../../src/base/synchronous.js';
import { isRecordFault, type RejectRecord } from '../../../src/contracts/bad-records.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { RecordCursor } from '../../../src/contracts/log.js';
import { NO_TIMESTAMP } from '../../../src/time/timestamps.js';
import { bindFormat, type Decoder, type Format, NotYetDecodable } from '../../formats/format.js';
import { text } from '../../formats/raw.js';
import { timestampOf } from '../exact-timestamp.js';
import type { KafkaMessage, ReadSettings } from './read-options.js';

/** Returned in place of a record for a message that is skipped or has gone to the dead-letter topic. */
export const LEFT_OUT = Symbol('left out');

type ReadFormat = ReadSettings['format'];

/** For each format, the jobs and topics that it has warned about. All tasks of the process share this. */
const warned = new WeakMap<ReadFormat, Set<string>>();

function warningOnce({ jobName, logger }: JobContext, topic: string, format: ReadFormat): (problem: string) => void {
  const subjects = warned.get(format) ?? new Set();
  warned.set(format, subjects);
  const subject = `${topic} ${jobName}`;
  return (problem) => {
    if (!subjects.has(subject)) logger.warn(`In topic ${topic}, ${problem}`);
    subjects.add(subject);
  };
}

/** Decodes one topic's messages into records, and passes the messages that cannot be decoded to `reject`. */
export class RecordDecoder {
  /** True if no record shares memory with its message, so that a fetched buffer can be reused once it is decoded. */
  readonly copies: boolean;
  private readonly decodeValue: Decoder<unknown>;
  private readonly decodeKey: Decoder<unknown>;
  private readonly messages: boolean;

  static async open(
    job: JobContext,
    topic: string,
    settings: ReadSettings,
    reject: RejectRecord,
  ): Promise<RecordDecoder> {
    const bind = (format: object, part: 'key' | 'value'): Promise<ReadFormat> =>
      bindFormat(format as Format<unknown>, job, { direction: 'read', topic, part });
    const [keys, values] = await Promise.all([
      bind(settings.keyFormat ?? text(), 'key'),
      bind(settings.format, 'value'),
    ]);
    return new RecordDecoder(topic, settings, keys, values, reject, warningOnce(job, topic, settings.format));
  }

  private constructor(
    private readonly topic: string,
    private readonly settings: ReadSettings,
    private readonly keys: ReadFormat,
    private readonly values: ReadFormat,
    private readonly reject: RejectRecord,
    warn: (problem: string) => void,
  ) {
    this.decodeValue = values.decoder(warn);
    this.decodeKey = keys.decoder(warn);
    this.messages = settings.messages === true;
    this.copies = this.decodeValue.copies === true && this.decodeKey.copies === true;
  }

  /**
   * Decodes the message at the cursor into a record, or returns LEFT_OUT. If this throws NotYetDecodable, nothing has
   * been changed and the same message can be read again.
   */
  read(cursor: RecordCursor, partition: number): unknown {
    let value: unknown;
    if (cursor.valueStart < 0) {
      value = this.tombstone(cursor, partition);
    } else {
      try {
        value = this.decodeValue(cursor.bytes, cursor.valueStart, cursor.valueEnd);
      } catch (cause) {
        return this.undecodable(cursor, partition, 'record', this.values, cause);
      }
      synchronous(value, "The format's decoder");
    }
    if (this.messages && value !== LEFT_OUT) value = this.message(cursor, partition, value);
    if (value !== LEFT_OUT) this.reject.streak.end();
    return value;
  }

  private message(
    cursor: RecordCursor,
    partition: number,
    value: unknown,
  ): KafkaMessage<unknown, unknown> | typeof LEFT_OUT {
    let key: unknown;
    try {
      key = cursor.keyStart < 0 ? null : this.decodeKey(cursor.bytes, cursor.keyStart, cursor.keyEnd);
    } catch (cause) {
      return this.undecodable(cursor, partition, 'key of the record', this.keys, cause);
    }
    const timestamp = timestampOf(cursor);
    return {
      topic: this.topic,
      partition,
      offset: cursor.offset,
      timestamp: timestamp === NO_TIMESTAMP ? undefined : timestamp,
      key: synchronous(key, "The key format's decoder"),
      value,
      // Copy the values. A view would keep the whole fetch in memory, and other tasks may be reading the same bytes.
      headers: cursor
        .headers()
        .map((header) => ({ key: header.key, value: header.value && Buffer.from(header.value) })),
    };
  }

  private tombstone(cursor: RecordCursor, partition: number): null | typeof LEFT_OUT {
    const { tombstones, what = 'kafkaSource' } = this.settings;
    if (tombstones !== undefined) return tombstones === 'null' ? null : LEFT_OUT;
    const problem = `has no value: it is a tombstone. If those are expected, give ${what} tombstones: 'null' or 'skip'.`;
    return this.rejectMessage(cursor, partition, 'record', problem);
  }

  private undecodable(
    cursor: RecordCursor,
    partition: number,
    subject: string,
    format: ReadFormat,
    cause: unknown,
  ): typeof LEFT_OUT {
    if (isMistake(cause) && !(cause instanceof KeyshedError))
      throw new KeyshedError('FUNCTION_FAILED', `The decoder of ${format.name} failed: ${messageOf(cause)}`, { cause });
    if (cause instanceof NotYetDecodable || !isRecordFault(cause)) throw cause;
    const [start, end] = subject === 'record' ? [cursor.valueStart, cursor.valueEnd] : [cursor.keyStart, cursor.keyEnd];
    const other = (format as Format<unknown>).recognize?.(cursor.bytes.subarray(start, end));
    const problem = `is not ${format.name}: ${other ?? messageOf(cause)}`;
    return this.rejectMessage(cursor, partition, subject, problem, other !== undefined);
  }

  private rejectMessage(
    cursor: RecordCursor,
    partition: number,
    subject: string,
    problem: string,
    hasRemedy = false,
  ): typeof LEFT_OUT {
    const { topic } = this;
    const { bytes, offset, timestamp } = cursor;
    const place = `topic ${topic}, partition ${partition}, offset ${offset}`;
    this.reject({
      error: new KeyshedError('MALFORMED_RECORD', `The ${subject} at ${place} ${problem}`),
      key: cursor.keyStart < 0 ? null : bytes.subarray(cursor.keyStart, cursor.keyEnd),
      value: cursor.valueStart < 0 ? null : bytes.subarray(cursor.valueStart, cursor.valueEnd),
      headers: cursor.headers(),
      place: { topic, partition, offset, ...(timestamp >= 0 && { time: timestamp }) },
      hasRemedy,
    });
    return LEFT_OUT;
  }
}
