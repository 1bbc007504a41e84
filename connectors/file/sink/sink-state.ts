import { extname } from 'node:path';
import { KeyshedError } from '../../../src/base/errors.js';
import type { Redistribute } from '../../../src/contracts/source.js';
import type { OutputState } from './output-file.js';

const VERSION = 1;

export interface WrittenFile extends OutputState {
  /** The format and its options, which cannot change within a file. */
  readonly form: string;
  readonly columns?: readonly string[];
}

/**
 * What a checkpoint holds for a file sink: the task's own file, and any files written under another parallelism or
 * path, which the job may return to.
 */
export interface SinkState {
  readonly version: typeof VERSION;
  readonly files: readonly WrittenFile[];
}

export function sinkState(files: readonly WrittenFile[]): SinkState {
  return { version: VERSION, files };
}

export function filesIn(state: unknown): readonly WrittenFile[] {
  if (state === undefined) return [];
  const { version, files } = state as Partial<SinkState>;
  if (version === VERSION && files) return files;
  throw new KeyshedError(
    'UNKNOWN_FORMAT',
    'The checkpoint holds nothing that this version of fileSink can use. A newer version or another kind of sink wrote it.',
  );
}

/** `out.csv` for a single task, and otherwise `out.2-of-3.csv`. */
export function pathOfTask(path: string, subtask: number, parallelism: number): string {
  if (parallelism === 1) return path;
  const extension = extname(path);
  return `${path.slice(0, path.length - extension.length)}.${subtask + 1}-of-${parallelism}${extension}`;
}

/** After a rescale, each file goes to the task that writes to its path. Files that no task writes to go to task 0. */
export function redistributeFiles(path: string): Redistribute {
  return (states, subtask, parallelism) => {
    const paths = Array.from({ length: parallelism }, (_, task) => pathOfTask(path, task, parallelism));
    return sinkState(states.flatMap(filesIn).filter((file) => Math.max(0, paths.indexOf(file.path)) === subtask));
  };
}
