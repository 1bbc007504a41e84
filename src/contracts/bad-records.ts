import { checkTopicName, invalidArgument } from '../base/arguments.js';
import { type ErrorCode, KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import type { TaskContext } from './context.js';
import type { Header, Payload } from './log.js';

/** What becomes of a record that cannot be handled. With neither option it stops the job. */
export interface BadRecordOptions {
  /** `'skip'` counts it and goes on. */
  readonly onBadRecord?: 'stop' | 'skip';
  /** It goes to this topic with its cause in headers, in the same transaction as the job's results. */
  readonly deadLetterTopic?: string;
}

export const BAD_RECORD_OPTIONS = ['onBadRecord', 'deadLetterTopic'] as const;

export interface BadRecord {
  /** What stops the job if it is to stop. Its message names the cause and the place. */
  readonly error: KeyshedError;
  readonly key?: Payload;
  readonly value: Payload;
  readonly headers?: readonly Header[];
  /** Each becomes a header `keyshed.<name>`: topic, partition and offset, say, or file and line. */
  readonly place: Readonly<Record<string, string | number>>;
}

/** Skips the record, writes it to the dead-letter topic, or throws its error with the ways on. */
export type RejectRecord = (record: BadRecord) => void;

/** Any other error is a fault of the job or of what it runs on, and would take sound records with it. */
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

const LONGEST_CAUSE = 2000;
const DEFAULT_MESSAGE_BYTES = 1024 * 1024;
/** Room for the cause beside a record that only just fitted into its own topic. */
const DEAD_LETTER_TOPIC = { 'retention.ms': '-1', 'max.message.bytes': String(2 * DEFAULT_MESSAGE_BYTES) };
/** More than Kafka adds to a batch of one record, and to each header. */
const FRAMING = { record: 200, header: 10 };

export function checkBadRecordOptions({ onBadRecord, deadLetterTopic }: BadRecordOptions, what: string): void {
  if (onBadRecord !== undefined && onBadRecord !== 'stop' && onBadRecord !== 'skip')
    throw invalidArgument(`The onBadRecord of ${what}`, onBadRecord, "'stop' or 'skip'");
  if (deadLetterTopic === undefined) return;
  checkTopicName(deadLetterTopic, `The deadLetterTopic of ${what}`);
  if (onBadRecord !== undefined)
    throw new KeyshedError('INVALID_ARGUMENT', `${what} has both onBadRecord and deadLetterTopic. Choose one.`);
}

/** Whether a failure may be put down to the record at hand. What a user's function throws of its own may. */
export function isRecordFault(error: unknown): boolean {
  return !(error instanceof KeyshedError) || RECORD_FAULTS.has(error.code);
}

/** For one task. `what` is where the user would set the options, such as `kafkaSource`. */
export async function openBadRecords(
  task: TaskContext,
  options: BadRecordOptions,
  what: string,
): Promise<RejectRecord> {
  const { onBadRecord, deadLetterTopic: topic } = options;
  if (topic === undefined && onBadRecord !== 'skip') {
    return ({ error }) => {
      const message = `${sentence(error.message)} To go on past it, give ${what} onBadRecord: 'skip' or a deadLetterTopic.`;
      throw new KeyshedError(error.code, message, { cause: error.cause });
    };
  }
  const send = topic === undefined ? undefined : await openDeadLetters(task, topic);
  let warned = false;
  return (record) => {
    send?.(record);
    task.counters[send ? 'deadLetters' : 'skippedRecords']++;
    if (warned) return;
    warned = true;
    const fate = send ? `went to topic ${topic}` : 'was skipped';
    task.logger.warn(
      `Job ${show(task.jobName)}: a bad record ${fate}, and later ones are only counted. ${record.error.message}`,
    );
  };
}

function sentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}

async function openDeadLetters(task: TaskContext, topic: string): Promise<(record: BadRecord) => void> {
  const { partitions, config } = await task.log.ensureTopic({ topic, config: DEAD_LETTER_TOPIC });
  const appender = await task.writer.appender({ topic, partition: task.subtask % partitions });
  const limit = Number(config['max.message.bytes'] ?? DEFAULT_MESSAGE_BYTES);
  return ({ error, key = null, value, headers: original = [], place }) => {
    const about = { job: task.jobName, error: error.code, cause: error.message.slice(0, LONGEST_CAUSE), ...place };
    const headers = [...original, ...Object.entries(about).map(([name, text]) => header(name, text))];
    const taken = headers.reduce((sum, one) => sum + sizeOf(one.key) + sizeOf(one.value) + FRAMING.header, 0);
    const room = limit - FRAMING.record - sizeOf(key) - taken;
    if (value === null || sizeOf(value) <= room || room <= 0) return appender.append(key, value, Date.now(), headers);
    // A result that was too large for its own topic is kept whole, as consecutive parts.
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
