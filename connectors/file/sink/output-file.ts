import { closeSync, fstatSync, openSync, renameSync, statSync } from 'node:fs';
import { KeyshedError } from '../../../src/base/errors.js';
import { StagedFile, syncFolderOf, unlessMissing } from './staged-file.js';

/*
 * Exactly once in an ordinary file, called the target.
 *
 * 1. A checkpoint's output is first written to a staged file with a unique name. The checkpoint records that name, and
 *    the offset in the target at which the output belongs.
 * 2. Only after the commit is the output copied to that offset, and the staged file removed. A task that restores the
 *    checkpoint and finds the staged file still there repeats the copy.
 * 3. So the target is never truncated, and only committed bytes are written to it, always at the same offset. A
 *    repeated write changes nothing, even if it comes from an old owner that had stalled.
 * 4. The first staged file is not copied but renamed to the target, which can happen only once.
 */

/** What a checkpoint holds of one output file. */
export interface OutputState {
  readonly path: string;
  /** The file's length in bytes, including the pending bytes. */
  readonly length: number;
  /** The staged file with this checkpoint's output. `creates` is true if it becomes the target by a rename. */
  readonly pending?: { readonly id: string; readonly creates: boolean };
}

/** One task's output file, for one run of the task. */
export class OutputFile {
  /**
   * The target's file descriptor, or undefined until the target exists. It stays open, so that another file which later
   * takes the same name is never written to.
   */
  private target: number | undefined;
  /** The staged file that takes new output. */
  private filling: StagedFile | undefined;
  /** The staged file whose checkpoint is being committed. */
  private sealed: StagedFile | undefined;

  private constructor(public state: OutputState) {}

  static create(path: string, overwrite: boolean): OutputFile {
    const found = statSync(path, { throwIfNoEntry: false });
    if (found && !found.isFile()) throw new Error('it is a directory or a device; give the path of a file');
    if (found && found.size > 0 && !overwrite)
      throw new Error('it exists already; remove it, use another path, or give fileSink overwrite: true');
    const file = new OutputFile({ path, length: 0 });
    file.filling = StagedFile.create(path);
    return file;
  }

  static async resume(state: OutputState): Promise<OutputFile> {
    await finishPending(state);
    const file = new OutputFile({ path: state.path, length: state.length });
    file.target = unlessMissing(() => openSync(state.path, 'r+'));
    try {
      checkTarget(state.path, file.target, state.length);
    } catch (error) {
      await file.close();
      throw error;
    }
    return file;
  }

  append(data: string | Uint8Array): void {
    (this.filling ??= StagedFile.create(this.state.path)).append(data);
  }

  /** Syncs the appended output to disk and records it in `state`. The previous checkpoint must have been published. */
  async seal(): Promise<void> {
    const { path, length } = this.state;
    const staged = (this.sealed = this.filling);
    this.filling = undefined;
    await staged?.seal();
    const pending = staged && { id: staged.id, creates: this.target === undefined };
    this.state = { path, length: length + (staged?.length ?? 0), pending };
  }

  /** Moves the sealed output into the target. Call this only after `state` has been committed. */
  async publish(): Promise<void> {
    const { sealed: staged, state } = this;
    if (!staged) return;
    if (this.target === undefined) {
      await becomeTarget(staged, state.path);
      this.target = staged.descriptor;
    } else {
      checkTarget(state.path, this.target, state.length - staged.length);
      await staged.copyTo(this.target, state.length - staged.length);
      await staged.remove();
      staged.close();
    }
    this.sealed = undefined;
  }

  /** A sealed file is not removed, because its checkpoint may have been committed. */
  async close(): Promise<void> {
    if (this.target !== undefined) closeSync(this.target);
    this.sealed?.close();
    this.filling?.close();
    await this.filling?.remove();
  }
}

/** Publishes the output that an earlier owner committed, if its staged file is still there. */
export async function finishPending({ path, length, pending }: OutputState): Promise<void> {
  const staged = pending && StagedFile.reopen(path, pending.id);
  if (!staged) return;
  let target: number | undefined;
  try {
    if (pending.creates) return await becomeTarget(staged, path);
    target = unlessMissing(() => openSync(path, 'r+'));
    checkTarget(path, target, length - staged.length, length);
    await staged.copyTo(target, length - staged.length);
    await staged.remove();
  } finally {
    staged.close();
    if (target !== undefined) closeSync(target);
  }
}

async function becomeTarget(staged: StagedFile, path: string): Promise<void> {
  unlessMissing(() => renameSync(staged.path, path));
  await syncFolderOf(path);
}

/**
 * Throws unless the target is still the file that was opened, and has from `least` to `most` bytes. An old owner also
 * fails this check after its successor has written. For STATE_LOST, the runtime looks for a successor before it gives
 * up.
 */
function checkTarget(path: string, target: number | undefined, least: number, most = least): asserts target is number {
  const named = statSync(path, { throwIfNoEntry: false });
  const own = target === undefined ? undefined : fstatSync(target);
  let problem: string;
  if (!named || !own) {
    problem = 'is gone. Put it back, and if the job has several machines, give them a shared folder';
  } else if (named.ino !== own.ino) {
    problem = 'was replaced while the job wrote to it, perhaps by another job. Put the original back';
  } else if (own.size > most) {
    problem = `has ${own.size} bytes, but the job has written ${most}. After a restore, cut it to that length`;
  } else if (own.size < least) {
    problem = `has ${own.size} bytes, but the job has written ${least}. Put the original back`;
  } else {
    return;
  }
  throw new KeyshedError('STATE_LOST', `The output file ${path} ${problem}; or give fileSink a new path.`);
}
