import { createHash } from 'node:crypto';
import { KeyshedError } from '../../src/base/errors.js';
import type { JobContext } from '../../src/runtime/source.js';
import type { FileLayout } from './detect-layout.js';
import type { InputFile } from './input-file.js';
import { FIRST_PROGRESS, type FilePosition } from './splitter.js';

const VERSION = 1;

/** What a checkpoint holds of a file source. It has no path, so the file may move. */
export interface FileSnapshot extends Pick<FileLayout, 'format' | 'encoding'> {
  readonly version: typeof VERSION;
  readonly size: number;
  /** SHA-256 of the whole file: samples of it would miss an edit that keeps the size. */
  readonly digest: string;
  /** Spares a restart the digest while the file is untouched. */
  readonly stamp: string | null;
  readonly position: FilePosition;
}

/** The snapshot before the first record. */
export async function firstSnapshot(file: InputFile, layout: FileLayout, job: JobContext): Promise<FileSnapshot> {
  return {
    version: VERSION,
    size: file.size,
    digest: await digestOf(file, job.signal),
    stamp: file.stamp,
    format: layout.format,
    encoding: layout.encoding,
    position: { ...FIRST_PROGRESS, offset: layout.textOffset },
  };
}

/** The restored snapshot, once it is known to be of this content. */
export async function resumedSnapshot(file: InputFile, restored: unknown, job: JobContext): Promise<FileSnapshot> {
  if (!isSnapshot(restored)) {
    throw new KeyshedError(
      'UNKNOWN_FORMAT',
      `The checkpoint of job ${job.jobName} holds no position that this version of Keyshed can use for ${file.path}. ` +
        'A newer version or another kind of source wrote it. Run the job as it was, or use a new job name.',
    );
  }
  if (file.stamp !== null && file.stamp === restored.stamp) return restored;
  const sameSize = file.size === restored.size;
  if (sameSize && (await digestOf(file, job.signal)) === restored.digest) return { ...restored, stamp: file.stamp };
  const difference = sameSize ? 'the same size, but other content' : `${file.size} bytes, not ${restored.size}`;
  throw new KeyshedError(
    'INPUT_CHANGED',
    `${file.path} is not the file that job ${job.jobName} has read from: it has ${difference}. ` +
      'A job name stands for one run through its input, so use a new job name for this file, ' +
      'or put the original back to go on.',
  );
}

function isSnapshot(value: unknown): value is FileSnapshot {
  const { version, digest } = (value ?? {}) as Record<string, unknown>;
  return version === VERSION && typeof digest === 'string';
}

async function digestOf(file: InputFile, signal: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of file.chunks(0)) {
    signal.throwIfAborted();
    hash.update(chunk);
  }
  return hash.digest('hex');
}
