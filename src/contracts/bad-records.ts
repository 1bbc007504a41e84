import { checkTopicName, invalidArgument } from '../base/arguments.js';
import { type ErrorCode, KeyshedError } from '../base/errors.js';
import { isMistake } from '../base/mistakes.js';
import { count, show } from '../base/show.js';
import type { TaskContext } from './context.js';
import type { Header, Payload } from './log.js';

/**
 * What a source or a sink does with a bad record, which is a record that it cannot handle: input that cannot be parsed,
 * for example, or a result that is too large for its topic. By default a bad record stops the job, with an error that
 * says where the record is. Set one of the two options, but not both, to let the job go on.
 *
 * @example
 * ```ts
 * // Lines that are not valid JSON are left out.
 * env.fromSource(fileSource({ path: 'orders.jsonl', onBadRecord: 'skip' })).print();
 * ```
 */
export interface BadRecordOptions {
  /**
   * `'stop'`, the default, stops the job at the first bad record. `'skip'` leaves bad records out and counts them in
   * `skippedRecords`. Each task logs a warning for the first record that it skips.
   */
  readonly onBadRecord?: 'stop' | 'skip';
  /**
   * The name of a Kafka topic that receives the bad records, so that you can examine them later while the job goes on.
   * The topic is created if it does not exist. Headers such as `keyshed.error` and `keyshed.cause` say what was wrong
   * with each record. Bad records are written in the same transaction as the job's results, so a restart does not
   * repeat them.
   */
  readonly deadLetterTopic?: string;
}

export const BAD_RECORD_OPTIONS = ['onBadRecord', 'deadLetterTopic'] as const;

/** A record that could not be handled, in the form in which it would go to a dead-letter topic. */
export interface BadRecord {
  /** The error that stops the job, unless the user chose to go on. Its message says what went wrong and where. */
  readonly error: KeyshedError;
  readonly key?: Payload;
  readonly value: Payload;
  readonly headers?: readonly Header[];
  /**
   * Where the record came from: its topic, partition and offset, for example, or its file and line. Each entry becomes
   * a header `keyshed.<name>` of the dead letter.
   */
  readonly place: Readonly<Record<string, string | number>>;
  /** True if the error names a better remedy than to skip the record, so that skipping is not advised. */
  readonly hasRemedy?: boolean;
}

/**
 * Counts the bad records that one place in a task has had since its last good record. A long streak suggests a mistake
 * in the program that Keyshed cannot tell from a bad record, such as a misspelt field.
 */
export class Streak {
  length = 0;

  /** Call this for each good record. */
  end(): void {
    this.length = 0;
  }
}

/**
 * Carries out the user's BadRecordOptions for a record that is already known to be bad. It skips the record, writes it
 * to the dead-letter topic, or throws the record's error together with advice on how to go on past such records.
 *
 * Sources and sinks call it directly. Operators that run users' functions call a BadRecordHandler instead, which first
 * decides whether the record is to blame, and then calls a RejectRecord.
 */
export interface RejectRecord {
  /** Adds the record to `streak`, which by default is this function's own. */
  (record: BadRecord, streak?: Streak): void;
  readonly streak: Streak;
}

/**
 * The errors that one bad record can cause. Any other KeyshedError is a fault of the job or of its servers, and
 * skipping records because of it would lose good ones.
 */
const RECORD_FAULTS: ReadonlySet<ErrorCode> = new Set([
  'FIELD_MISSING',
  'FUNCTION_FAILED',
  'INVALID_ARGUMENT',
  'INVALID_KEY',
  'INVALID_TIMESTAMP',
  'MALFORMED_RECORD',
  'RECORD_TOO_LARGE',
  'UNSUPPORTED_VALUE',
]);

/** A streak is logged as an error when it reaches this length, and again each time that it is ten times as long. */
const ALARMING_STREAK = 100;
/** The header `keyshed.cause` holds at most this many characters of the error's message. */
const MAX_CAUSE_LENGTH = 2000;
const DEFAULT_MESSAGE_BYTES = 1024 * 1024;
/**
 * Dead letters never expire. The size limit is doubled, so that a record which only just fitted into its own topic
 * still fits when the headers are added.
 */
const DEAD_LETTER_CONFIG = { 'retention.ms': '-1', 'max.message.bytes': String(2 * DEFAULT_MESSAGE_BYTES) };
/** Upper bounds on the bytes that Kafka's format adds to a batch of one record, and to each header. */
const FRAMING_BYTES = { record: 200, header: 10 };

export function checkBadRecordOptions({ onBadRecord, deadLetterTopic }: BadRecordOptions, what: string): void {
  if (onBadRecord !== undefined && onBadRecord !== 'stop' && onBadRecord !== 'skip')
    throw invalidArgument(`The onBadRecord of ${what}`, onBadRecord, "'stop' or 'skip'");
  if (deadLetterTopic === undefined) return;
  checkTopicName(deadLetterTopic, `The deadLetterTopic of ${what}`);
  if (onBadRecord !== undefined)
    throw new KeyshedError('INVALID_ARGUMENT', `${what} has both onBadRecord and deadLetterTopic. Choose one.`);
}

/**
 * Whether the record being processed may be blamed for an error. An error that is not a KeyshedError is taken to come
 * from a user's function, and counts as the record's fault unless it shows a mistake in the program.
 */
export function isRecordFault(error: unknown): boolean {
  if (isMistake(error)) return false;
  return !(error instanceof KeyshedError) || (RECORD_FAULTS.has(error.code) && isRecordFault(error.cause));
}

/**
 * Creates the RejectRecord of one task, and the dead-letter topic if the options name one. `what` tells the user where
 * to set the options, such as `kafkaSource`.
 */
export async function openBadRecords(
  task: TaskContext,
  options: BadRecordOptions,
  what: string,
): Promise<RejectRecord> {
  const { onBadRecord, deadLetterTopic: topic } = options;
  const own = new Streak();
  if (topic === undefined && onBadRecord !== 'skip') {
    const stop = ({ error, hasRemedy }: BadRecord): never => {
      const advice = hasRemedy ? '' : ` To go on past it, give ${what} onBadRecord: 'skip' or a deadLetterTopic.`;
      throw new KeyshedError(error.code, sentence(error.message) + advice, { cause: error.cause });
    };
    return Object.assign(stop, { streak: own });
  }
  const send = topic === undefined ? undefined : await openDeadLetters(task, topic);
  const job = `Job ${show(task.jobName)}`;
  let warned = false;
  let alarming = ALARMING_STREAK;
  const goOn = (record: BadRecord, streak = own): void => {
    send?.(record);
    task.counters[send ? 'deadLetters' : 'skippedRecords']++;
    if (++streak.length === alarming) {
      alarming *= 10;
      task.logger.error(
        `${job}: ${what} has ${send ? `sent to topic ${topic}` : 'skipped'} ${count(streak.length, 'record')} in a row, ` +
          'with no good one between them. The mistake is probably in the job, and not in its records. ' +
          `The last error was: ${record.error.message}`,
      );
    }
    if (warned) return;
    warned = true;
    const fate = send ? `went to topic ${topic}` : 'was skipped';
    task.logger.warn(`${job}: a bad record ${fate}, and later ones are only counted. ${record.error.message}`);
  };
  return Object.assign(goOn, { streak: own });
}

/** Ends a text with a full stop, so that another sentence can follow it. */
export function sentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}

/** Returns a function that adds a bad record to the task's open transaction, addressed to the dead-letter topic. */
async function openDeadLetters(task: TaskContext, topic: string): Promise<(record: BadRecord) => void> {
  const { partitions, config } = await task.log.ensureTopic({ topic, config: DEAD_LETTER_CONFIG });
  const appender = await task.writer.appender({ topic, partition: task.subtask % partitions });
  const limit = Number(config['max.message.bytes'] ?? DEFAULT_MESSAGE_BYTES);
  return ({ error, key = null, value, headers: original = [], place }) => {
    const about = { job: task.jobName, error: error.code, cause: error.message.slice(0, MAX_CAUSE_LENGTH), ...place };
    const headers = [...original, ...Object.entries(about).map(([name, text]) => header(name, text))];
    const headerBytes = headers.reduce(
      (sum, one) => sum + sizeOf(one.key) + sizeOf(one.value) + FRAMING_BYTES.header,
      0,
    );
    const room = limit - FRAMING_BYTES.record - sizeOf(key) - headerBytes;
    if (value === null || sizeOf(value) <= room || room <= 0) return appender.append(key, value, Date.now(), headers);
    // The value is too large even for the dead-letter topic. Split it over consecutive messages, so that none of it is
    // lost.
    const bytes = typeof value === 'string' ? Buffer.from(value) : value;
    const parts = Math.ceil(bytes.length / room);
    for (let part = 0; part < parts; part++) {
      const piece = bytes.subarray(part * room, (part + 1) * room);
      appender.append(key, piece, Date.now(), [...headers, header('part', `${part + 1}/${parts}`)]);
    }
  };
}

function header(name: string, value: string | number): Header {
  return { key: `keyshed.${name}`, value: Buffer.from(String(value)) };
}

function sizeOf(payload: Payload): number {
  return payload === null ? 0 : Buffer.byteLength(payload);
}
