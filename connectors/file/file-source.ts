import { KeyshedError } from '../../src/base/errors.js';
import type { Source, SourceReader, TaskContext } from '../../src/runtime/source.js';
import { json, type JsonOptions } from '../formats/json.js';
import { ArraySplitter } from './array-splitter.js';
import { readBatches } from './batches.js';
import { detectLayout, type FileFormat, type FileLayout } from './detect-layout.js';
import { FileReader } from './file-reader.js';
import { startingSnapshot } from './file-snapshot.js';
import { InputFile } from './input-file.js';
import { LineSplitter } from './line-splitter.js';

export interface FileSourceOptions extends JsonOptions {
  /** Undefined is refused. The type allows it so that a job can pass `params.input` as it is. */
  readonly path: string | undefined;
  /** `json`: one array of records. `jsonl`: one record a line. Without it, the content decides. */
  readonly format?: FileFormat;
}

const SPLITTERS = { json: ArraySplitter, jsonl: LineSplitter };

/** Reads the records of a JSON array or a JSON Lines file, in order, and ends. A restarted job goes on where it was. */
export function fileSource<T = unknown>(options: FileSourceOptions): Source<T> {
  const path = checkedPath(options);

  async function open(task: TaskContext, restored: unknown, layout: FileLayout): Promise<SourceReader<T>> {
    const file = await InputFile.open(path);
    try {
      const start = await startingSnapshot(file, layout, restored, task);
      const batches = readBatches(file, start.encoding, new SPLITTERS[start.format](start.position), start.position);
      return new FileReader(file, start, batches, json<T>(options).decoder(), task.wake);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  return {
    name: `file ${path}`,
    timestamped: false,
    serial: true,
    async prepare() {
      const file = await InputFile.open(path);
      try {
        const layout = await detectLayout(file, options.format);
        return { open: (task, restored) => open(task, restored, layout) };
      } finally {
        await file.close();
      }
    },
  };
}

/** Job files run without a type check, so the options may be anything. */
function checkedPath(options: unknown): string {
  if (typeof options !== 'object' || options === null) {
    throw new KeyshedError('INVALID_ARGUMENT', "fileSource takes options, as in fileSource({ path: 'input.json' }).");
  }
  const { path, format } = options as Record<string, unknown>;
  if (typeof path !== 'string' || path === '') {
    const found = path === undefined ? 'undefined' : path === '' ? 'empty' : 'not a string';
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `fileSource needs the path of a file, but path is ${found}. ` +
        "If it comes from the job's params, pass it with --param NAME=FILE.",
    );
  }
  if (format !== undefined && !(typeof format === 'string' && Object.hasOwn(SPLITTERS, format))) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      "fileSource's format must be 'json' (an array of records) or 'jsonl' (one record a line), or be left out.",
    );
  }
  return path;
}
