import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';

const BUFFER_BYTES = 256 * 1024;
const SUFFIX = /^[0-9a-f]{16}\.pending$/;

const [read, write] = [promisify(fs.read), promisify(fs.write)];
const sync = promisify(fs.fdatasync);

/** The output of one checkpoint, in a hidden file beside its target until the checkpoint is committed. */
export class StagedFile {
  length = 0;
  private buffer: Buffer | undefined;
  private buffered = 0;

  private constructor(
    readonly id: string,
    readonly path: string,
    readonly descriptor: number,
  ) {}

  static create(target: string): StagedFile {
    const id = randomBytes(8).toString('hex');
    return new StagedFile(id, stagedPath(target, id), fs.openSync(stagedPath(target, id), 'wx+'));
  }

  /** Returns undefined if the file is gone, which means that it has been published. */
  static reopen(target: string, id: string): StagedFile | undefined {
    const path = stagedPath(target, id);
    const descriptor = unlessMissing(() => fs.openSync(path, 'r'));
    if (descriptor === undefined) return undefined;
    return Object.assign(new StagedFile(id, path, descriptor), { length: fs.fstatSync(descriptor).size });
  }

  /** Writes synchronously. That is quick, since it only reaches the page cache, and no output piles up in memory. */
  append(data: string | Uint8Array): void {
    const buffer = (this.buffer ??= Buffer.allocUnsafe(BUFFER_BYTES));
    const most = typeof data === 'string' ? data.length * 3 : data.length;
    if (this.buffered + most > BUFFER_BYTES) this.drain();
    if (most > BUFFER_BYTES) {
      this.writeOut(typeof data === 'string' ? Buffer.from(data) : data);
    } else if (typeof data === 'string') {
      this.buffered += buffer.write(data, this.buffered);
    } else {
      buffer.set(data, this.buffered);
      this.buffered += data.length;
    }
  }

  /** Syncs the file and its folder to disk, so that the content survives a power cut. */
  async seal(): Promise<void> {
    this.drain();
    await Promise.all([sync(this.descriptor), syncFolderOf(this.path)]);
  }

  async copyTo(descriptor: number, offset: number): Promise<void> {
    const buffer = (this.buffer ??= Buffer.allocUnsafe(BUFFER_BYTES));
    for (let done = 0; done < this.length;) {
      const { bytesRead } = await read(this.descriptor, buffer, 0, BUFFER_BYTES, done);
      if (bytesRead === 0) throw new Error(`${this.path} was cut short`);
      done += (await write(descriptor, buffer, 0, bytesRead, offset + done)).bytesWritten;
    }
    await sync(descriptor);
  }

  remove(): Promise<void> {
    return rm(this.path, { force: true });
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }

  private drain(): void {
    if (this.buffered > 0) this.writeOut(this.buffer!.subarray(0, this.buffered));
    this.buffered = 0;
  }

  private writeOut(bytes: Uint8Array): void {
    fs.writeFileSync(this.descriptor, bytes);
    this.length += bytes.length;
  }
}

/** The paths of all staged files of the target. */
export async function stagedFilesOf(target: string): Promise<string[]> {
  const prefix = `.${basename(target)}.`;
  const names = await readdir(dirname(target)).catch(() => []);
  return names
    .filter((name) => name.startsWith(prefix) && SUFFIX.test(name.slice(prefix.length)))
    .map((name) => join(dirname(target), name));
}

export async function syncFolderOf(path: string): Promise<void> {
  // Windows cannot open a folder, and needs no such step.
  if (process.platform === 'win32') return;
  const folder = await fs.promises.open(dirname(path));
  await folder.sync().finally(() => folder.close());
}

export function unlessMissing<R>(action: () => R): R | undefined {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

function stagedPath(target: string, id: string): string {
  return join(dirname(target), `.${basename(target)}.${id}.pending`);
}
