import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../src/base/errors.js';
import type { PollResult, SourceOutput, SourceReader } from '../../src/runtime/source.js';
import { NO_TIMESTAMP } from '../../src/time/timestamps.js';
import type { Batch } from './batches.js';
import { ENCODINGS } from './encodings.js';
import { advanced, type FileSnapshot } from './file-snapshot.js';
import type { InputFile } from './input-file.js';
import { describePlace, malformed, type FilePosition, type Place, type RawRecord } from './splitter.js';

// Reading ahead stops when either this many batches or this many bytes of the file are split and not yet emitted.
const READ_AHEAD_BATCHES = 4;
const READ_AHEAD_BYTES = 1024 * 1024;

/** The records of one poll, and then either the snapshot after them or what went wrong after them. */
type ReadyBatch = Pick<Batch, 'records'> & ({ readonly after: FileSnapshot } | { readonly failure: unknown });

/** Emits one batch a poll. Records are decoded only then, so that they are garbage before a collection copies them. */
export class FileReader<T> implements SourceReader<T> {
  readonly behind = true;
  private readonly ready: ReadyBatch[] = [];
  private emitted: FileSnapshot;
  private current: Place;
  private closed = false;
  private onRoom: (() => void) | undefined;
  private readonly reading: Promise<void>;

  constructor(
    private readonly file: InputFile,
    start: FileSnapshot,
    batches: AsyncIterable<Batch>,
    private readonly decode: (bytes: Buffer, start: number, end: number) => T,
    wake: () => void,
  ) {
    this.emitted = start;
    this.current = { line: start.position.line, record: 0 };
    this.reading = this.readAhead(batches, wake);
  }

  poll(out: SourceOutput<T>): PollResult {
    if (this.emitted.position.ended) return 'ended';
    const batch = this.ready[0];
    if (!batch) return 'waiting';
    for (const record of batch.records) {
      this.current = record;
      out.record(this.decodeRecord(record), NO_TIMESTAMP);
    }
    if ('failure' in batch) throw batch.failure;
    this.emitted = batch.after;
    this.ready.shift();
    this.onRoom?.();
    return 'more';
  }

  snapshot(): FileSnapshot {
    return this.emitted;
  }

  where(): string {
    return describePlace(this.file.path, this.current);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.onRoom?.();
    await this.reading;
    await this.file.close();
  }

  private async readAhead(batches: AsyncIterable<Batch>, wake: () => void): Promise<void> {
    let last = this.emitted;
    for await (const batch of batches) {
      const { records } = batch;
      const ready: ReadyBatch = !('position' in batch)
        ? batch
        : await advanced(this.file, last, batch.position).then(
            (after) => ({ records, after }),
            (failure: unknown) => ({ records: [], failure }),
          );
      if (this.closed) return;
      if (this.ready.push(ready) === 1) wake();
      if ('failure' in ready) return;
      last = ready.after;
      while (this.isFull(last.position)) {
        await new Promise<void>((resolve) => (this.onRoom = resolve));
        if (this.closed) return;
      }
    }
  }

  private isFull(read: FilePosition): boolean {
    return this.ready.length >= READ_AHEAD_BATCHES || read.offset - this.emitted.position.offset >= READ_AHEAD_BYTES;
  }

  private decodeRecord(record: RawRecord): T {
    try {
      return this.decode(record.bytes, record.start, record.end);
    } catch (error) {
      throw malformed(this.file.path, record, this.causeOf(record, error), error);
    }
  }

  /** The decoder's cause, unless knowing that the record comes from a file gives a better one. */
  private causeOf({ bytes, start, end }: RawRecord, error: unknown): string {
    const text = bytes.subarray(start, end);
    if (!isUtf8(text)) return ENCODINGS[this.emitted.encoding].invalid;
    if (this.emitted.format === 'jsonl' && /^[[{]\s*$/.test(text.toString())) {
      return 'it goes on over several lines, but JSON Lines has one record a line; `jq -c .` rewrites a file that way';
    }
    return messageOf(error);
  }
}
