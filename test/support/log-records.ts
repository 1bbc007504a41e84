// Writing to a Log and reading from it, a record at a time.
import type {
  Header,
  Log,
  LogReader,
  LogWriter,
  RecordCursor,
  SealedTransaction,
  TopicPartition,
} from '../../src/contracts/log.js';

export interface ReadRecord {
  offset: number;
  timestamp: number;
  key: Buffer | null;
  value: Buffer | null;
  headers: Header[];
}

export function drain(cursor: RecordCursor): ReadRecord[] {
  const records: ReadRecord[] = [];
  while (cursor.next()) {
    const { offset, timestamp, bytes, keyStart, keyEnd, valueStart, valueEnd } = cursor;
    const key = keyStart < 0 ? null : bytes.subarray(keyStart, keyEnd);
    const value = valueStart < 0 ? null : bytes.subarray(valueStart, valueEnd);
    records.push({ offset, timestamp, key, value, headers: cursor.headers() });
  }
  return records;
}

/** Reads only when woken, as the runtime does, so a missing wake-up shows as a test that hangs. */
export class Tail {
  readonly reader: LogReader;
  readonly records: ReadRecord[] = [];
  private news = false;
  private resume: (() => void) | undefined;

  constructor(log: Log, from: TopicPartition, offset = 0) {
    this.reader = log.read(from, offset, () => {
      this.news = true;
      this.resume?.();
    });
  }

  get values(): (string | undefined)[] {
    return valuesOf(this.records);
  }

  async until(done: (reader: LogReader) => boolean): Promise<this> {
    while (!done(this.reader)) {
      if (!this.news) await new Promise<void>((resolve) => (this.resume = resolve));
      this.news = false;
      for (let run = this.reader.take(); run !== undefined; run = this.reader.take()) {
        for (const record of drain(run)) this.records.push(record);
      }
    }
    return this;
  }

  to(offset: number): Promise<this> {
    return this.until(({ position }) => position >= offset);
  }

  /** Resolves only by failing. */
  forever(): Promise<this> {
    return this.until(() => false);
  }
}

/** The committed records from `offset` to the present end, once the transactions open before it have ended. */
export async function readAll(log: Log, from: TopicPartition, offset = 0): Promise<ReadRecord[]> {
  const end = (await log.offsets(from.topic, 'end'))[from.partition] as number;
  const tail = new Tail(log, from, offset);
  try {
    return (await tail.to(end)).records;
  } finally {
    tail.reader.close();
  }
}

export async function readValues(log: Log, from: TopicPartition, offset = 0): Promise<(string | undefined)[]> {
  return valuesOf(await readAll(log, from, offset));
}

export function valuesOf(records: readonly ReadRecord[]): (string | undefined)[] {
  return records.map(({ value }) => value?.toString());
}

/** Sends the values as one transaction, and leaves it open. */
export async function send(
  writer: LogWriter,
  to: TopicPartition,
  values: readonly string[],
): Promise<SealedTransaction> {
  const appender = await writer.appender(to);
  for (const value of values) appender.append('key', value, Date.now());
  const transaction = writer.seal();
  await transaction.flush();
  return transaction;
}

export async function commit(writer: LogWriter, to: TopicPartition, values: readonly string[]): Promise<void> {
  await (await send(writer, to, values)).commit();
}

/** `prefix0`, `prefix1` and so on, padded to `size` characters. */
export function numbered(prefix: string, count: number, size = 0): string[] {
  return Array.from({ length: count }, (_, index) => `${prefix}${index}`.padEnd(size, '.'));
}
