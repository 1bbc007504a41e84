import { openBadRecords } from '../../src/contracts/bad-records.js';
import type { JobContext } from '../../src/contracts/context.js';
import type { PreparedSource, Source } from '../../src/contracts/source.js';
import type { Columns, RowOf } from './columns/column-types.js';
import { type Content, openFile } from './content.js';
import { detectLayout, type FileLayout } from './detect-layout.js';
import { FileReader } from './file-reader.js';
import { startingSnapshot } from './file-snapshot.js';
import { jsonParser } from './json-parser.js';
import { checkSourceOptions, type FileFormat, type FileSourceOptions } from './options.js';
import { progressBar } from './progress-bar.js';
import type { Parser } from './record-decoder.js';
import { readSample } from './sample.js';
import { isStandardInput, STANDARD_INPUT, StandardInput } from './standard-input.js';

/**
 * Reads the records of a JSON array, a JSON Lines file or a CSV file, gzipped or not, in order, and ends. A restarted
 * job goes on where it was.
 */
export function fileSource<const C extends Columns>(
  options: FileSourceOptions & { readonly columns: C },
): Source<RowOf<C>>;
export function fileSource(options: FileSourceOptions & { readonly format: 'csv' }): Source<Record<string, string>>;
export function fileSource<T = unknown>(options: FileSourceOptions): Source<T>;
export function fileSource(options: FileSourceOptions): Source<unknown> {
  const given = checkSourceOptions(options);
  const live = isStandardInput(given);
  const path = live ? STANDARD_INPUT : given;
  return {
    name: live ? path : `file ${path}`,
    timestamped: false,
    serial: true,
    async prepare(job) {
      let warned = false;
      const warn = (message: string): void => {
        if (!warned) job.logger.warn(message);
        warned = true;
      };
      const packing = { path, encoding: options.encoding, warn };
      // Only the task may touch standard input: commands such as `plan` prepare a source too.
      let input: Content | undefined;
      if (live) return prepared(options, async () => (input ??= new StandardInput(packing)));
      const content = await openFile(packing);
      try {
        return prepared(options, () => openFile(packing), await examine(content, options, job));
      } finally {
        await content.close();
      }
    },
  };
}

interface Examined {
  readonly layout: FileLayout;
  /** A restart keeps to the kind of JSON that it began with. */
  readonly parserFor: (format: FileFormat) => Parser;
}

async function examine(content: Content, options: FileSourceOptions, { signal }: JobContext): Promise<Examined> {
  const layout = await detectLayout(content, options, signal);
  const sample = layout.format === 'csv' || options.columns ? await readSample(content, layout, signal) : undefined;
  const csv =
    layout.format === 'csv' && (await import('./csv/csv-parser.js')).csvParser(sample!, options, content.path);
  return { layout, parserFor: (format) => csv || jsonParser(format as 'json' | 'jsonl', options, sample) };
}

function prepared(
  options: FileSourceOptions,
  openContent: () => Promise<Content>,
  examined?: Examined,
): PreparedSource<unknown> {
  return {
    async open(task, restored) {
      const content = await openContent();
      try {
        examined ??= await examine(content, options, task);
        const start = await startingSnapshot(content, examined.layout, restored, task);
        const parser = examined.parserFor(start.format);
        return new FileReader({
          content,
          start,
          splitter: parser.splitter(start.position),
          decoder: parser.decoder(),
          encoding: options.encoding,
          reject: await openBadRecords(task, options, 'fileSource'),
          bar: options.progress === false ? undefined : progressBar(content.path),
          wake: task.wake,
        });
      } catch (error) {
        await content.close();
        throw error;
      }
    },
  };
}
