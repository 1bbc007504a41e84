import { extname } from 'node:path';
import { checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { OperatorFactory } from '../../../src/contracts/operator.js';
import type { Sink } from '../../../src/contracts/sink.js';
import { DECIMALS, type Decimal } from '../columns/numbers.js';
import { checkChoice, checkDelimiter, checkPath } from '../options.js';
import { jsonLines } from './line-writer.js';
import { type Destination, FileSinkOperator } from './sink-operator.js';
import { pathOfTask, redistributeFiles } from './sink-state.js';

/** The options of `fileSink`. Only `path` is required. */
interface FileSinkOptions<T> {
  /**
   * The file to write. Its folder is created if necessary. Each parallel task of the sink writes its own file, so with
   * three tasks `out.csv` becomes `out.1-of-3.csv` and so on.
   *
   * The type allows `undefined` only so that you can pass a job parameter such as `params.output` directly. If the
   * value really is undefined, `fileSink` throws.
   */
  readonly path: string | undefined;
  /**
   * `'jsonl'` for one JSON record on each line, or `'csv'`. By default the format follows from the path, which must
   * then end in `.jsonl`, `.ndjson`, `.csv` or `.tsv`.
   */
  readonly format?: 'jsonl' | 'csv';
  /**
   * If true, a job that has no saved state replaces an existing file. That applies to every embedded run. The default
   * is false: the job then fails if the file exists and is not empty. A restarted job always continues its own file.
   */
  readonly overwrite?: boolean;
  /**
   * For CSV: the fields to write, in this order, or the header's names for records that are arrays. By default the
   * fields of the first record are written, and a later record with any other field stops the job.
   */
  readonly columns?: readonly (unknown extends T ? string : T extends readonly unknown[] ? string : keyof T & string)[];
  /** For CSV: the character between cells. The default is a comma, or a tab if the path ends in `.tsv`. */
  readonly delimiter?: string;
  /** For CSV: the decimal separator of numbers, `'.'` or `','`. The default is `'.'`. */
  readonly decimal?: Decimal;
  /**
   * For CSV: whether to begin the file with a byte-order mark, which tells Excel that it is UTF-8. The default is
   * false.
   */
  readonly bom?: boolean;
  /**
   * For CSV: whether to put a `'` before text that a spreadsheet would run as a formula, such as `=1+1` or `+47 555`.
   * The default is true. Use false if a program reads the file and needs the text unchanged.
   */
  readonly escapeFormulas?: boolean;
}

const BY_EXTENSION: Record<string, 'jsonl' | 'csv'> = {
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.csv': 'csv',
  '.tsv': 'csv',
};
const FOR_CSV = ['columns', 'delimiter', 'decimal', 'bom', 'escapeFormulas'] as const;

type Form = Pick<Destination, 'form' | 'writer'>;

/**
 * Creates a sink that writes records to a JSON Lines or CSV file, in UTF-8.
 *
 * Each record is written exactly once, even if the job crashes and restarts. The file grows each time the job commits
 * its progress, and holds only committed records. Each parallel task writes its own file, so call `setParallelism(1)`
 * on the result of `sinkTo` to get a single file.
 *
 * @example
 * ```ts
 * env
 *   .fromElements({ shop: 'Oslo', total: 12.5 }, { shop: 'Bergen', total: 7 })
 *   .sinkTo(fileSink({ path: 'totals.csv', overwrite: true }))
 *   .setParallelism(1);
 * await env.execute();
 * // totals.csv now holds:
 * // shop,total
 * // Oslo,12.5
 * // Bergen,7
 * ```
 */
export function fileSink<T>(options: FileSinkOptions<T>): Sink<T> {
  const { path, format } = checked(options as FileSinkOptions<unknown>);
  return {
    name: `file ${path}`,
    stores: 'output files',
    redistribute: redistributeFiles(path),
    async prepare(): Promise<OperatorFactory<T, never>> {
      const form: Form =
        format === 'csv'
          ? await csvForm(path, options as FileSinkOptions<unknown>)
          : { form: 'JSON Lines', writer: jsonLines };
      const overwrite = options.overwrite ?? false;
      return ({ subtask, parallelism, restored }) =>
        new FileSinkOperator({ ...form, overwrite, path: pathOfTask(path, subtask, parallelism) }, restored);
    },
  };
}

async function csvForm(path: string, options: FileSinkOptions<unknown>): Promise<Form> {
  const { CsvWriter } = await import('./csv-writer.js');
  const { columns, bom, decimal = '.', delimiter = /\.tsv$/i.test(path) ? '\t' : ',' } = options;
  const dialect = { delimiter, decimal, escapeFormulas: options.escapeFormulas ?? true };
  return {
    form: `CSV ${JSON.stringify({ delimiter, decimal, columns })}`,
    writer(append, resumed) {
      const writer = new CsvWriter(append, dialect, resumed?.columns ?? columns, columns !== undefined);
      if (!resumed && bom) append('\uFEFF');
      if (!resumed && columns) writer.writeHeader();
      return writer;
    },
  };
}

function checked(options: FileSinkOptions<unknown>): { path: string; format: 'jsonl' | 'csv' } {
  checkOptions(options, 'fileSink', ['path', 'format', 'overwrite', ...FOR_CSV]);
  const path = checkPath(options.path, 'fileSink');
  if (path === '-' || /(?:\.gz|[/\\])$/i.test(path))
    throw invalidArgument(
      'The path of fileSink',
      path,
      'that of one uncompressed file. For standard output, use print',
    );
  const { columns, format = BY_EXTENSION[extname(path).toLowerCase()] } = options;
  if (format === undefined)
    throw invalidArgument(
      'The path of fileSink',
      path,
      "one that ends in .jsonl or .csv, unless format is 'jsonl' or 'csv'",
    );
  checkChoice(format, 'The format of fileSink', ['jsonl', 'csv']);
  checkChoice(options.decimal, 'The decimal of fileSink', DECIMALS);
  for (const name of ['overwrite', 'bom', 'escapeFormulas'] as const)
    checkChoice(options[name], `The ${name} of fileSink`, [true, false]);
  checkDelimiter(options.delimiter, 'fileSink');
  const isList = Array.isArray(columns) && columns.length > 0 && columns.every((name) => typeof name === 'string');
  if (columns !== undefined && !(isList && new Set(columns).size === columns.length))
    throw invalidArgument('The option columns of fileSink', columns, 'a list of different names');
  const misplaced = format === 'jsonl' && FOR_CSV.find((name) => options[name] !== undefined);
  if (misplaced) throw new KeyshedError('INVALID_ARGUMENT', `fileSink writes JSON Lines, but ${misplaced} is for CSV.`);
  return { path, format };
}
