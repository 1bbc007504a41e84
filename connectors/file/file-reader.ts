import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../src/base/errors.js';
import type { RejectRecord } from '../../src/contracts/bad-records.js';
import type { PollResult, SourceOutput, SourceReader } from '../../src/contracts/source.js';
import { NO_TIMESTAMP } from '../../src/time/timestamps.js';
import { type Batch, readBatches } from './batches.js';
import type { Content } from './content.js';
import { ENCODINGS } from './encodings.js';
import type { FileSnapshot } from './file-snapshot.js';
import type { ProgressBar } from './progress-bar.js';
import { Ambiguity, NO_RECORD, type RecordDecoder } from './record-decoder.js';
import { describePlace, malformed, type FilePosition, type Place, type RawRecord, type Splitter } from './splitter.js';

// Reading ahead pauses when this many batches, or this many bytes, have been split but not yet emitted.
const READ_AHEAD_BATCHES = 4;
const READ_AHEAD_BYTES = 1024 * 1024;

/** Everything that a FileReader works with. */
export interface Reading {
  readonly content: Content;
  readonly start: FileSnapshot;
  readonly splitter: Splitter;
  readonly decoder: RecordDecoder;
  /** The encoding that the user named, if any. */
  readonly encoding: string | undefined;
  /** Whether the content begins with a byte-order mark, which overrides `encoding`. */
  readonly marked: boolean;
  readonly reject: RejectRecord;
  readonly bar: ProgressBar | undefined;
  readonly wake: () => void;
}

/**
 * Reads and splits a file ahead of the task, and emits one batch for each poll. Records are decoded only in the poll,
 * so that they are short-lived and the garbage collector need not copy them.
 */
export class FileReader<T> implements SourceReader<T> {
  private readonly ready: Batch[] = [];
  private emitted: FileSnapshot;
  /** The offset in the last checkpoint. That checkpoint is committed by the time the next one is taken. */
  private checkpointed = 0;
  private current: Place;
  private readonly closing = new AbortController();
  private onRoom: (() => void) | undefined;
  private readonly readingAhead: Promise<void>;

  constructor(private readonly reading: Reading) {
    this.emitted = reading.start;
    this.current = { line: reading.start.position.line, record: 0 };
    this.readingAhead = this.readAhead();
  }

  get behind(): boolean {
    return !this.reading.content.live || this.ready.length > 0;
  }

  poll(out: SourceOutput<T>): PollResult {
    if (this.emitted.position.ended) return 'ended';
    const batch = this.ready[0];
    if (!batch) return 'waiting';
    const { decoder, bar, content } = this.reading;
    decoder.begin?.(batch.records);
    for (const record of batch.records) {
      this.current = record;
      const value = this.decode(record);
      if (value !== NO_RECORD) out.record(value as T, NO_TIMESTAMP);
    }
    if ('failure' in batch) throw batch.failure;
    this.emitted = batch.after;
    this.ready.shift();
    this.onRoom?.();
    if (batch.after.position.ended) bar?.remove();
    else bar?.update(content.shareRead(), batch.after.position.offset);
    return 'more';
  }

  snapshot(): FileSnapshot {
    this.reading.content.release(this.checkpointed);
    this.checkpointed = this.emitted.position.offset;
    return this.emitted;
  }

  where(): string {
    return describePlace(this.reading.content.path, this.current);
  }

  async close(): Promise<void> {
    this.reading.bar?.remove();
    this.closing.abort();
    this.onRoom?.();
    await this.readingAhead;
    await this.reading.content.close();
  }

  private async readAhead(): Promise<void> {
    const { content, splitter, start, wake } = this.reading;
    const { signal } = this.closing;
    if (start.position.ended) return;
    for await (const batch of readBatches(content, splitter, start, signal)) {
      if (signal.aborted) return;
      if (this.ready.push(batch) === 1) wake();
      if ('failure' in batch) return;
      while (this.isFull(batch.after.position)) {
        await new Promise<void>((resolve) => (this.onRoom = resolve));
        if (signal.aborted) return;
      }
    }
  }

  private isFull(read: FilePosition): boolean {
    return this.ready.length >= READ_AHEAD_BATCHES || read.offset - this.emitted.position.offset >= READ_AHEAD_BYTES;
  }

  private decode(record: RawRecord): unknown {
    try {
      const value = this.reading.decoder.decode(record);
      this.reading.reject.streak.end();
      return value;
    } catch (thrown) {
      const { path } = this.reading.content;
      const value = record.bytes.subarray(record.start, record.end);
      const cause = isUtf8(value) ? thrown : this.invalidText();
      const error = malformed(path, record, messageOf(cause), thrown);
      if (cause instanceof Ambiguity) throw error;
      this.reading.reject({ error, value, place: { file: path, line: record.line } });
      return NO_RECORD;
    }
  }

  /**
   * The error for a record with invalid bytes. It counts as a bad record, which may be skipped, only if the user named
   * the encoding. Otherwise the encoding is probably wrong for the whole file. Reading cannot go on after damaged
   * UTF-16.
   */
  private invalidText(): Error {
    const { encoding, marked } = this.reading;
    if (marked && this.emitted.encoding === 'utf-8') {
      return new (encoding === undefined ? Ambiguity : Error)(
        'it is not valid UTF-8, although the file begins with the byte-order mark of UTF-8, which overrides the ' +
          'option encoding; correct the line, or remove the mark and name the encoding',
      );
    }
    if (encoding === undefined || this.emitted.encoding !== 'utf-8')
      return new Ambiguity(ENCODINGS[this.emitted.encoding].invalid);
    return new Error(`it has bytes that are not valid with encoding: '${encoding}'`);
  }
}
