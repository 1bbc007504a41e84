import { crc32c } from '@node-rs/crc32';
import { KeyshedError } from '../../src/base/errors.js';
import type { JobContext } from '../../src/contracts/context.js';
import type { Content } from './content.js';
import type { FileLayout } from './detect-layout.js';
import { FIRST_PROGRESS, type FilePosition } from './splitter.js';

const VERSION = 1;

/**
 * What a checkpoint holds for a file source. It has no path, so the file may be moved between runs. Its checksum covers
 * only the bytes before the position, so the user may correct a malformed record after it.
 */
export interface FileSnapshot extends Pick<FileLayout, 'format' | 'encoding'> {
  readonly version: typeof VERSION;
  /** CRC-32C of all content before the position. */
  readonly checksum: number;
  /** The content's stamp. If it is the same after a restart, the checksum need not be computed again. */
  readonly stamp: string | null;
  readonly position: FilePosition;
}

/**
 * Returns the snapshot to read from: the restored one, or the start of the content if nothing has been read yet. Throws
 * if the content is not what the restored snapshot was taken of.
 */
export async function startingSnapshot(
  content: Content,
  { format, encoding, mark }: FileLayout,
  restored: unknown,
  job: JobContext,
): Promise<FileSnapshot> {
  if (restored !== undefined && !isSnapshot(restored)) {
    throw new KeyshedError(
      'UNKNOWN_FORMAT',
      `The checkpoint of job ${job.jobName} holds no position that this version of Keyshed can use for ${content.path}. ` +
        'A newer version or another kind of source wrote it. Run the job as it was, or use a new job name.',
    );
  }
  const { stamp, path, live } = content;
  if (!restored || (restored.position.records === 0 && !restored.position.ended)) {
    const position = { ...FIRST_PROGRESS, offset: mark.length };
    return { version: VERSION, checksum: crc32c(mark), stamp, format, encoding, position };
  }
  const difference =
    (restored.format === 'csv') !== (format === 'csv')
      ? `it was ${restored.format} and is now ${format}`
      : await differenceFrom(restored, content, job.signal);
  if (difference === undefined) return { ...restored, stamp };
  throw new KeyshedError(
    'INPUT_CHANGED',
    `${path} is not the ${live ? 'input' : 'file'} that job ${job.jobName} has read from: ${difference}. ` +
      'A job name stands for one run through its input, so use a new job name for this one, ' +
      `or ${live ? 'send the original again from its beginning' : 'put the original back'} to go on.`,
  );
}

/** Describes how the content differs from what the snapshot has read. Undefined if it does not. */
async function differenceFrom(
  { stamp, checksum, position: { offset, line, ended } }: FileSnapshot,
  content: Content,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (stamp !== null && stamp === content.stamp) return undefined;
  let found = 0;
  let length = 0;
  for await (const chunk of content.chunks(0, signal)) {
    signal.throwIfAborted();
    found = crc32c(chunk.subarray(0, offset - length), found);
    length += chunk.length;
    content.release(Math.min(length, offset));
    if (ended ? length > offset : length >= offset) break;
  }
  if (length < offset) return `it has ${length} bytes, and ${offset} were read`;
  if (found !== checksum) return `it has other content up to line ${line}`;
  return ended && length > offset ? `it goes on after the ${offset} bytes at which it ended` : undefined;
}

function isSnapshot(value: unknown): value is FileSnapshot {
  const { version, checksum } = (value ?? {}) as Record<string, unknown>;
  return version === VERSION && typeof checksum === 'number';
}
