import type { BigIntStats } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { resolve } from 'node:path';
import { KeyshedError, messageOf } from '../../src/base/errors.js';

const CHUNK_BYTES = 512 * 1024;
/**
 * Some file systems store times with a precision of two seconds. A file that changed more recently than that could
 * change again without its times changing, so it gets no stamp.
 */
const TIME_PRECISION_MILLIS = 2000;

/** An open regular file, which must not change while it is read. */
export class InputFile {
  readonly size: number;
  /** If opening the file again gives the same stamp, its content is unchanged. Null if that cannot be promised. */
  readonly stamp: string | null;
  /** The offset after the last chunk that `chunks` yielded. */
  handedOut = 0;

  private constructor(
    readonly path: string,
    private readonly handle: FileHandle,
    private readonly stats: BigIntStats,
  ) {
    this.size = Number(stats.size);
    const isOldEnough = Date.now() - Number(stats.ctimeMs) > TIME_PRECISION_MILLIS;
    this.stamp = isOldEnough ? [stats.dev, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join(':') : null;
  }

  static async open(path: string): Promise<InputFile> {
    let handle: FileHandle | undefined;
    try {
      // Check the kind of file first, because opening a named pipe blocks until the pipe has a writer.
      const found = await stat(path);
      if (found.isDirectory()) throw new Error('it is a directory; give the path of one file');
      if (!found.isFile()) throw new Error('it is a pipe or a device; send it to standard input, whose path is -');
      handle = await open(path);
      return new InputFile(path, handle, await handle.stat({ bigint: true }));
    } catch (error) {
      await handle?.close();
      throw unreadable(path, causeOf(path, error), error);
    }
  }

  /** The bytes from `offset` to the end. The next chunk is read while the caller works on the current one. */
  async *chunks(offset: number): AsyncGenerator<Buffer, void> {
    let next = this.read(offset, CHUNK_BYTES);
    for (let chunk = await next; chunk.length > 0; chunk = await next) {
      offset += chunk.length;
      next = this.read(offset, CHUNK_BYTES);
      // Avoids an unhandled rejection. The error is thrown when `next` is awaited, unless the caller stops first.
      next.catch(() => undefined);
      this.handedOut = offset;
      yield chunk;
    }
  }

  /** Reads up to `length` bytes. The result is empty only at the end of the file. Throws if the file has changed. */
  async read(offset: number, length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, this.size - offset)));
    let bytesRead: number;
    let now: BigIntStats;
    try {
      ({ bytesRead } = await this.handle.read(buffer, 0, buffer.length, offset));
      now = await this.handle.stat({ bigint: true });
    } catch (error) {
      throw unreadable(this.path, causeOf(this.path, error), error);
    }
    if (now.size !== this.stats.size || now.mtimeNs !== this.stats.mtimeNs) {
      throw new KeyshedError(
        'INPUT_CHANGED',
        `${this.path} changed while it was being read. Start the job again once the file is finished.`,
      );
    }
    return buffer.subarray(0, bytesRead);
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

/** The error for a file that cannot be read at all. `reason` gives the cause and the remedy, with no full stop. */
export function unreadable(path: string, reason: string, cause?: unknown): KeyshedError {
  return new KeyshedError('FILE_UNREADABLE', `Cannot read ${path}: ${reason}.`, cause ? { cause } : undefined);
}

function causeOf(path: string, error: unknown): string {
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'EACCES' || code === 'EPERM') return 'permission is denied to the user that runs the job';
  if (code !== 'ENOENT' && code !== 'ENOTDIR') return messageOf(error);
  return resolve(path) === path ? 'there is no such file' : `there is no such file (looked for ${resolve(path)})`;
}
