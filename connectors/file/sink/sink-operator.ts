import { mkdir, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { KeyshedError, messageOf } from '../../../src/base/errors.js';
import type { Operator } from '../../../src/contracts/operator.js';
import type { Append, LineWriter } from './line-writer.js';
import { finishPending, OutputFile } from './output-file.js';
import { filesIn, type SinkState, sinkState, type WrittenFile } from './sink-state.js';
import { stagedFilesOf } from './staged-file.js';

/** Where and how one task of a file sink writes. */
export interface Destination {
  /** This task's file. */
  readonly path: string;
  /** Describes the format and its options. Checkpoints store it, so that a change within one file is refused. */
  readonly form: string;
  readonly overwrite: boolean;
  /** Creates the writer. `resumed` is undefined for a new file, which may need a byte-order mark and a header. */
  writer(append: Append, resumed: WrittenFile | undefined): LineWriter;
}

/** Writes one task's records to its file, in step with the task's checkpoints. output-file.ts has the protocol. */
export class FileSinkOperator implements Operator {
  private file: OutputFile | undefined;
  private writer!: LineWriter;
  /**
   * Files that the job wrote under another path or parallelism. They stay in the state, in case the job returns to
   * them.
   */
  private others: WrittenFile[] = [];
  /**
   * The staged files that were found at the start. They are removed only after this task's next commit, which proves
   * that they belong to earlier owners and not to a successor.
   */
  private leftovers: string[] = [];
  private publishing: Promise<void> | undefined;
  private closed = false;

  constructor(
    private readonly destination: Destination,
    private readonly restored: unknown,
  ) {}

  open(): Promise<void> {
    const { path, form, overwrite } = this.destination;
    return this.writing(async () => {
      const files = filesIn(this.restored);
      const own = files.find((file) => file.path === path);
      if (own && own.form !== form)
        throw new Error(`it was begun as ${own.form}, and cannot go on as ${form}; undo that, or use a new path`);
      for (const other of files.filter((file) => file !== own)) {
        await finishPending(other);
        this.others.push({ ...other, pending: undefined });
      }
      if (!own) await mkdir(dirname(path), { recursive: true });
      const paths = [path, ...this.others.map((other) => other.path)];
      this.leftovers = (await Promise.all(paths.map(stagedFilesOf))).flat();
      const file = (this.file = own ? await OutputFile.resume(own) : OutputFile.create(path, overwrite));
      this.writer = this.destination.writer((data) => {
        try {
          file.append(data);
        } catch (error) {
          throw this.unwritable(error);
        }
      }, own);
    });
  }

  record(value: unknown): void {
    try {
      this.writer.write(value);
    } catch (cause) {
      if (cause instanceof KeyshedError) throw cause;
      const message = `A record cannot be written to ${this.destination.path}: ${messageOf(cause)}.`;
      throw new KeyshedError('UNSUPPORTED_VALUE', message, { cause });
    }
  }

  flush(): Promise<void> {
    this.writer.drain?.();
    return this.writing(() => this.file!.seal());
  }

  checkpoint(): SinkState {
    return sinkState([
      { ...this.file!.state, form: this.destination.form, columns: this.writer.columns },
      ...this.others,
    ]);
  }

  /** A task that fails does not wait for its last commit, so this may be called during or after `close`. */
  async committed(): Promise<void> {
    if (this.closed) return;
    await (this.publishing = this.writing(async () => {
      await this.file!.publish();
      for (const path of this.leftovers.splice(0)) await rm(path, { force: true });
    }));
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.publishing?.catch(() => undefined);
    await this.writing(async () => this.file?.close());
  }

  private writing(action: () => Promise<void>): Promise<void> {
    return action().catch((error: unknown) => {
      throw this.unwritable(error);
    });
  }

  private unwritable(cause: unknown): KeyshedError {
    if (cause instanceof KeyshedError) return cause;
    return new KeyshedError('FILE_UNWRITABLE', `Cannot write ${this.destination.path}: ${messageOf(cause)}.`, {
      cause,
    });
  }
}
