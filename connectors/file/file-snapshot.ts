import { crc32c } from '@node-rs/crc32';
import { KeyshedError } from '../../src/base/errors.js';
import type { JobContext } from '../../src/runtime/source.js';
import type { FileLayout } from './detect-layout.js';
import type { InputFile } from './input-file.js';
import { FIRST_PROGRESS, type FilePosition } from './splitter.js';

const VERSION = 1;
const CHECKSUM_STEP = 1024 * 1024;

/**
 * What a checkpoint holds of a file source. It has no path, so the file may move, and it vouches only for the bytes
 * before its position, so a malformed record after them can be mended.
 */
export interface FileSnapshot extends Pick<FileLayout, 'format' | 'encoding'> {
  readonly version: typeof VERSION;
  /** CRC-32C of all bytes before the position. */
  readonly checksum: number;
  /** Spares a restart the checksum while the file is untouched. */
  readonly stamp: string | null;
  readonly position: FilePosition;
}

/** The snapshot to read on from: the restored one, once it is known to be of this content, or else the first. */
export async function startingSnapshot(
  file: InputFile,
  layout: FileLayout,
  restored: unknown,
  job: JobContext,
): Promise<FileSnapshot> {
  if (restored !== undefined && !isSnapshot(restored)) {
    throw new KeyshedError(
      'UNKNOWN_FORMAT',
      `The checkpoint of job ${job.jobName} holds no position that this version of Keyshed can use for ${file.path}. ` +
        'A newer version or another kind of source wrote it. Run the job as it was, or use a new job name.',
    );
  }
  if (restored && (restored.position.records > 0 || restored.position.ended)) return resumed(file, restored, job);
  const { format, encoding, textOffset } = layout;
  const checksum = await extendChecksum(file, 0, 0, textOffset);
  const position = { ...FIRST_PROGRESS, offset: textOffset };
  return { version: VERSION, checksum, stamp: file.stamp, format, encoding, position };
}

/** The snapshot at a later position. It reads the bytes between again, as the splitter sees only their UTF-8 text. */
export async function advanced(file: InputFile, from: FileSnapshot, position: FilePosition): Promise<FileSnapshot> {
  const checksum = await extendChecksum(file, from.checksum, from.position.offset, position.offset);
  return { ...from, checksum, position };
}

async function resumed(file: InputFile, restored: FileSnapshot, job: JobContext): Promise<FileSnapshot> {
  if (file.stamp !== null && file.stamp === restored.stamp) return restored;
  const { offset, line, ended } = restored.position;
  const fits = ended ? file.size === offset : file.size >= offset;
  if (fits && (await extendChecksum(file, 0, 0, offset, job.signal)) === restored.checksum) {
    return { ...restored, stamp: file.stamp };
  }
  const difference = fits
    ? `it has other content up to line ${line}`
    : `it has ${file.size} bytes, and ${offset} were read`;
  throw new KeyshedError(
    'INPUT_CHANGED',
    `${file.path} is not the file that job ${job.jobName} has read from: ${difference}. ` +
      'A job name stands for one run through its input, so use a new job name for this file, ' +
      'or put the original back to go on.',
  );
}

function isSnapshot(value: unknown): value is FileSnapshot {
  const { version, checksum } = (value ?? {}) as Record<string, unknown>;
  return version === VERSION && typeof checksum === 'number';
}

async function extendChecksum(
  file: InputFile,
  checksum: number,
  from: number,
  to: number,
  signal?: AbortSignal,
): Promise<number> {
  while (from < to) {
    signal?.throwIfAborted();
    const bytes = await file.read(from, Math.min(to - from, CHECKSUM_STEP));
    if (bytes.length === 0) break;
    checksum = crc32c(bytes, checksum);
    from += bytes.length;
  }
  return checksum;
}
