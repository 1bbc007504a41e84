import { isUtf8 } from 'node:buffer';
import { KeyshedError } from '../../src/base/errors.js';
import { ENCODINGS, type EncodingName } from './encodings.js';
import type { InputFile } from './input-file.js';
import { describePlace, malformed, MAX_RECORD_BYTES, SplitError } from './splitter.js';
import type { FilePosition, Place, RawRecord, Splitter, TextWindow } from './splitter.js';

// A batch ends at whichever comes first. Both count from the last batch's end, so a restart finds the same batches.
const BATCH_RECORDS = 2048;
const BATCH_BYTES = 2 * 1024 * 1024;

/** The records of one poll, and then either the position after them or what went wrong after them. */
export type Batch = { readonly records: readonly RawRecord[] } & (
  { readonly position: FilePosition } | { readonly failure: unknown }
);

/** Reads and splits the file from a position. The last batch has a failure, or a position that is `ended`. */
export async function* readBatches(
  file: InputFile,
  encodingName: EncodingName,
  splitter: Splitter,
  from: FilePosition,
): AsyncGenerator<Batch, void> {
  const encoding = ENCODINGS[encodingName];
  const chunks = encoding.toUtf8(file.chunks(from.offset));
  let text: TextWindow = { bytes: Buffer.alloc(0), at: 0, last: false };
  let records: RawRecord[] = [];
  /** `offset` in the file is `counted` in the window. */
  let { offset } = from;
  let counted = 0;
  /** Where the batch began, relative to the window: negative if in an earlier one. */
  let batchStart = 0;

  function position(ended: boolean): FilePosition {
    offset += encoding.lengthInFile(text.bytes, counted, text.at);
    counted = text.at;
    return { offset, line: splitter.line, records: splitter.records, ended };
  }

  try {
    for (;;) {
      if (fill(records, splitter, text, batchStart + BATCH_BYTES, file.path)) {
        yield { records, position: position(false) };
        records = [];
        batchStart = text.at;
      } else if (text.last) {
        yield { records, position: position(true) };
        return;
      } else {
        if (text.bytes.length - text.at > MAX_RECORD_BYTES) throw tooLarge(file.path, splitter.place());
        offset += encoding.lengthInFile(text.bytes, counted, text.at);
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
    // Text that is not valid UTF-16 ends at the damage, which the splitter takes for a short file.
    const damaged = encodingName !== 'utf-8' && text.last && !isUtf8(text.bytes.subarray(text.at));
    yield { records, failure: malformed(file.path, splitter.place(), damaged ? encoding.invalid : error.message) };
  }
}

/** Adds records until the batch is full, which it reports, or the window has no more. */
function fill(records: RawRecord[], splitter: Splitter, text: TextWindow, enough: number, path: string): boolean {
  for (let record = splitter.next(text); record; record = splitter.next(text)) {
    if (record.end - record.start > MAX_RECORD_BYTES) throw tooLarge(path, record);
    if (records.push(record) === BATCH_RECORDS || record.end >= enough) return true;
  }
  return false;
}

/** An unfinished record is scanned again from its start. Doubling the window keeps that linear for a long one. */
async function nextWindow(text: TextWindow, chunks: AsyncGenerator<Buffer, void>): Promise<TextWindow> {
  const rest = text.bytes.subarray(text.at);
  const wanted = Math.min(2 * rest.length, MAX_RECORD_BYTES);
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
      'Check that its brackets are closed and that it is one record, not many.',
  );
}
