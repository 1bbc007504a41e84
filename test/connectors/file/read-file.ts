import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSource, type FileSourceOptions } from '../../../connectors/file/index.js';
import { type Counters, sumCounters } from '../../../src/base/counters.js';
import type { KeyshedError } from '../../../src/base/errors.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { SourceReader } from '../../../src/contracts/source.js';
import { folderOfEachFile } from '../../support/file-scope.js';

export const folder = folderOfEachFile('keyshed-file-');

/** Writes a file in a folder of its own, and returns its path. */
export function save(content: string | Buffer, name = 'input.json'): string {
  const path = join(mkdtempSync(join(folder, 'case-')), name);
  writeFileSync(path, content);
  return path;
}

export function utf16(text: string, order: 'le' | 'be' = 'le'): Buffer {
  const bytes = Buffer.from(text, 'utf16le');
  return order === 'be' ? bytes.swap16() : bytes;
}

export interface Opened {
  readonly reader: SourceReader<unknown>;
  readonly woken: () => Promise<void>;
}

export async function open(
  options: FileSourceOptions,
  restored?: unknown,
  given = {},
  source = fileSource,
): Promise<Opened> {
  let wake = (): void => undefined;
  const task = { jobName: 'totals', signal: new AbortController().signal, wake: () => wake(), ...given } as TaskContext;
  const reader = await (await source(options).prepare(task)).open(task, restored);
  return { reader, woken: () => new Promise((resolve) => (wake = resolve)) };
}

export interface Run {
  readonly values: unknown[];
  /** `where()` for each value, without the path. */
  readonly places: string[];
  /** One before the first poll and one after each, through JSON, with the number of values until then. */
  readonly snapshots: { state: unknown; emitted: number }[];
  readonly counters: Counters;
  readonly warnings: string[];
  error?: KeyshedError;
}

/** Reads to the end or to the first error, as a task would. */
export async function read(
  path: string,
  options: Partial<FileSourceOptions> = {},
  restored?: unknown,
  source = fileSource,
): Promise<Run> {
  const run: Run = { values: [], places: [], snapshots: [], counters: sumCounters([]), warnings: [] };
  const logger = { warn: (message: string) => run.warnings.push(message) };
  let opened: Opened | undefined;
  try {
    opened = await open({ path, ...options }, restored, { counters: run.counters, logger }, source);
    const { reader, woken } = opened;
    const out = {
      record(value: unknown): void {
        run.values.push(value);
        run.places.push(reader.where().replace(`${path}, `, ''));
      },
      watermark: () => undefined,
      idle: () => undefined,
    };
    for (let result = 'more'; result !== 'ended'; result = reader.poll(out)) {
      if (result === 'waiting') await woken();
      else run.snapshots.push({ state: JSON.parse(JSON.stringify(reader.snapshot())), emitted: run.values.length });
    }
  } catch (error) {
    run.error = error as KeyshedError;
  }
  await opened?.reader.close();
  return run;
}
