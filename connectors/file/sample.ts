import type { Content } from './content.js';
import { type FileLayout, openingText } from './detect-layout.js';
import { type RawRecord, SplitError, type Splitter, type TextWindow } from './splitter.js';

const SAMPLE_BYTES = 1024 * 1024;

/** The start of the text, up to SAMPLE_BYTES. The header and the spelling of numbers and dates are inferred from it. */
export type Sample = Omit<TextWindow, 'at'>;

/** For live content, this goes on waiting as long as `isTooShort` says that the sample does not show enough yet. */
export async function readSample(
  content: Content,
  layout: FileLayout,
  signal: AbortSignal,
  isTooShort?: (sample: Sample) => boolean,
): Promise<Sample> {
  for (;;) {
    const sample = await readOnce(content, layout, signal);
    if (sample.last || sample.bytes.length === SAMPLE_BYTES || !content.extendOpening || !isTooShort?.(sample))
      return sample;
    await content.extendOpening(signal);
  }
}

async function readOnce(content: Content, layout: FileLayout, signal: AbortSignal): Promise<Sample> {
  let whole = false;
  async function* opening(): AsyncGenerator<Buffer, void> {
    whole = (yield* content.opening(signal)) !== false;
  }
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of openingText(opening(), layout)) {
    parts.push(chunk);
    if ((length += chunk.length) > SAMPLE_BYTES) return { bytes: Buffer.concat(parts, SAMPLE_BYTES), last: false };
  }
  return { bytes: Buffer.concat(parts), last: whole };
}

/**
 * The sample's whole records, up to `most`. It stops at a syntax error between records, which the reader reports later.
 */
export function recordsOf(sample: Sample, splitter: Splitter, most = Infinity): RawRecord[] {
  const text = { ...sample, at: 0 };
  const records: RawRecord[] = [];
  try {
    for (let record; records.length < most && (record = splitter.next(text));) records.push(record);
  } catch (error) {
    if (!(error instanceof SplitError)) throw error;
  }
  return records;
}

/** Maps the items with `read`, and leaves out those for which it throws. */
export function readable<T, R>(items: readonly T[], read: (item: T) => R): R[] {
  return items.flatMap((item) => {
    try {
      return [read(item)];
    } catch {
      return [];
    }
  });
}
