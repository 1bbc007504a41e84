import { isUtf8 } from 'node:buffer';
import { crc32c } from '@node-rs/crc32';
import { KeyshedError } from '../../src/base/errors.js';
import type { Content } from './content.js';
import { ENCODINGS } from './encodings.js';
import type { FileSnapshot } from './file-snapshot.js';
import {
  describePlace,
  malformed,
  MAX_RECORD_BYTES,
  type Place,
  type RawRecord,
  SplitError,
  type Splitter,
  type TextWindow,
} from './splitter.js';
import type { Chunks } from './unpack.js';

// A batch ends at whichever limit it reaches first. Both count from the end of the previous batch, so a restarted job
// cuts a file into the same batches.
const BATCH_RECORDS = 2048;
const BATCH_BYTES = 2 * 1024 * 1024;
const SHORT_RECORD_BYTES = 256 * 1024;

/** The records for one poll, with either the snapshot after them or the error that followed them. */
export type Batch = { readonly records: readonly RawRecord[] } & (
  { readonly after: FileSnapshot } | { readonly failure: unknown }
);

/**
 * Reads the content from a snapshot's position and splits it into batches. The last batch has either a failure or a
 * position that is `ended`.
 */
export async function* readBatches(
  content: Content,
  splitter: Splitter,
  from: FileSnapshot,
  signal: AbortSignal,
): AsyncGenerator<Batch, void> {
  const { path } = content;
  const encoding = ENCODINGS[from.encoding];
  const chunks = encoding.toUtf8(content.chunks(from.position.offset, signal));
  let text: TextWindow = { bytes: Buffer.alloc(0), at: 0, last: false };
  let records: RawRecord[] = [];
  /**
   * Index `counted` of the text window corresponds to byte `offset` of the content, and `checksum` covers everything
   * before it. `line` is the line on which the last record ended.
   */
  let { offset, line } = from.position;
  let { checksum } = from;
  let counted = 0;
  /** The index in the text window at which this batch began. Negative if it began in an earlier window. */
  let batchStart = 0;

  function countUpTo(at: number): void {
    const bytes = encoding.original(text.bytes.subarray(counted, at));
    offset += bytes.length;
    checksum = crc32c(bytes, checksum);
    counted = at;
  }

  /**
   * Adds records to the batch. Returns true if the batch is full, and false if the window has no more whole records.
   */
  function fill(): boolean {
    for (let record = splitter.next(text); record; record = splitter.next(text)) {
      if (record.end - record.start > MAX_RECORD_BYTES) throw tooLarge(path, record);
      line = splitter.line;
      if (records.push(record) === BATCH_RECORDS || record.end >= batchStart + BATCH_BYTES) return true;
    }
    return false;
  }

  /** Finishes the batch. Its position is the end of its last record, because a splitter can resume only from there. */
  function takeBatch(ended: boolean): Batch {
    countUpTo((batchStart = ended ? text.at : records.at(-1)!.end));
    const position = { offset, line: ended ? splitter.line : line, records: splitter.records, ended };
    const batch = { records, after: { ...from, checksum, position } };
    records = [];
    return batch;
  }

  try {
    for (;;) {
      if (fill() || (content.live && !text.last && records.length > 0)) {
        yield takeBatch(false);
      } else if (text.last) {
        yield takeBatch(true);
        return;
      } else {
        if (text.bytes.length - text.at > MAX_RECORD_BYTES) throw tooLarge(path, splitter.place());
        signal.throwIfAborted();
        countUpTo(text.at);
        counted = 0;
        batchStart -= text.at;
        text = await nextWindow(text, chunks);
      }
    }
  } catch (error) {
    if (!(error instanceof SplitError)) {
      yield { records, failure: error };
      return;
    }
    // The conversion of invalid UTF-16 stops at the damage. The splitter would report that as a file cut short.
    const damaged = from.encoding !== 'utf-8' && text.last && !isUtf8(text.bytes.subarray(text.at));
    yield { records, failure: malformed(path, splitter.place(), damaged ? encoding.invalid : error.message) };
  } finally {
    await chunks.return();
  }
}

/**
 * Returns the unsplit rest of the window with more text added. The splitter scans an unfinished record again from its
 * start, so for a long record the window doubles each time, which keeps the total work linear.
 */
async function nextWindow(text: TextWindow, chunks: Chunks): Promise<TextWindow> {
  const rest = text.bytes.subarray(text.at);
  const wanted = rest.length < SHORT_RECORD_BYTES ? rest.length : Math.min(2 * rest.length, MAX_RECORD_BYTES);
  const parts = [rest];
  for (let length = rest.length; length <= wanted;) {
    const chunk = await chunks.next();
    if (chunk.done) return { bytes: Buffer.concat(parts), at: 0, last: true };
    parts.push(chunk.value);
    length += chunk.value.length;
  }
  return { bytes: Buffer.concat(parts), at: 0, last: false };
}

function tooLarge(path: string, place: Place): KeyshedError {
  return new KeyshedError(
    'RECORD_TOO_LARGE',
    `The record in ${describePlace(path, place)} is longer than the limit of ${MAX_RECORD_BYTES / 2 ** 20} MiB. ` +
      'Check that its quotes and brackets are closed and that it is one record, not many. ' +
      'For CSV that does not put cells in quotes, use quotes: false.',
  );
}
