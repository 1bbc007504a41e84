import { once } from '../../src/base/once.js';
import { openBadRecords } from '../../src/contracts/bad-records.js';
import type { JobContext } from '../../src/contracts/context.js';
import type { PreparedSource, Source } from '../../src/contracts/source.js';
import { type Columns, declarationOfColumn, type RowOf } from './columns/column-types.js';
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
 * Creates a source that reads a CSV, JSON or JSON Lines file, and converts its values to the types that `columns`
 * declares. The records get their TypeScript type from `columns` too.
 *
 * The file may be compressed with gzip. A single task reads it in order, and the stream ends at the end of the file. A
 * job that runs on Kafka and Redis continues from its saved position after a restart. The file must not change while it
 * is being read.
 *
 * @example
 * ```ts
 * const sales = env.fromSource(
 *   fileSource({ path: 'sales.csv', columns: { shop: 'string', price: 'number', note: 'string?' } }),
 * );
 * // Each record is a { shop: string; price: number; note: string | null }.
 * sales.filter((sale) => sale.price > 100).print();
 * ```
 */
export function fileSource<const C extends Columns>(
  options: FileSourceOptions & {
    /** The type of each column, by its name. The type of the records follows from it. */
    readonly columns: C;
  },
): Source<RowOf<C>>;
/**
 * Creates a source that reads a CSV file without converting its values. Each record has all the cells of a row as
 * strings, under the names in the header. To get numbers, booleans or dates, declare `columns`.
 *
 * @example
 * ```ts
 * env
 *   .fromSource(fileSource({ path: 'customers.csv', format: 'csv' }))
 *   .map((row) => `${row['Name']} lives in ${row['City']}`)
 *   .print();
 * ```
 */
export function fileSource(
  options: FileSourceOptions & {
    /** Reads the file as CSV. Without `columns`, every value stays text. */
    readonly format: 'csv';
  },
): Source<Record<string, string>>;
/**
 * Creates a source that reads a file with one JSON array of records, or a JSON Lines file with one record on each line.
 * `T` is the type that you expect of the records. It is not checked: to have fields checked, declare `columns`.
 *
 * The file may be compressed with gzip. A single task reads it in order, and the stream ends at the end of the file. A
 * job that runs on Kafka and Redis continues from its saved position after a restart.
 *
 * @example
 * ```ts
 * type Order = { customer: string; total: number };
 *
 * env
 *   .fromSource(fileSource<Order>({ path: 'orders.jsonl' }))
 *   .map((order) => order.total)
 *   .print();
 * ```
 */
export function fileSource<T = unknown>(options: FileSourceOptions): Source<T>;
export function fileSource(options: FileSourceOptions): Source<unknown> {
  const given = checkSourceOptions(options);
  const live = isStandardInput(given);
  const path = live ? STANDARD_INPUT : given;
  return {
    name: live ? path : `file ${path}`,
    timestamped: false,
    serial: true,
    declarationOf: (field) => declarationOfColumn(options.columns, field),
    async prepare(job) {
      const warn = once((message: string) => job.logger.warn(message));
      const packing = { path, encoding: options.encoding, warn };
      // Standard input is not touched until the task opens it, because commands such as `plan` also prepare sources.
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

/** What a look at the start of the content has shown. */
interface Examined {
  readonly layout: FileLayout;
  /** Takes the format as an argument because a restarted job keeps the kind of JSON that its checkpoint names. */
  readonly parserFor: (format: FileFormat) => Parser;
}

async function examine(
  content: Content,
  options: FileSourceOptions,
  { signal, logger }: JobContext,
): Promise<Examined> {
  const warn = (problem: string): void => logger.warn(`In ${content.path}, ${problem}`);
  const layout = await detectLayout(content, options, signal);
  if (layout.format === 'csv') {
    const { awaitsHeader, csvParser } = await import('./csv/csv-parser.js');
    const sample = await readSample(content, layout, signal, (start) => awaitsHeader(start, options));
    const parser = csvParser(sample, options, content.path, warn);
    return { layout, parserFor: () => parser };
  }
  const sample = options.columns && (await readSample(content, layout, signal));
  return { layout, parserFor: (format) => jsonParser(format as 'json' | 'jsonl', options, sample, warn) };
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
          marked: examined.layout.mark.length > 0,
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
