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

interface FileSinkOptions<T> {
  /** With several tasks, `out.csv` becomes `out.1-of-3.csv` and so on. Undefined is refused. */
  readonly path: string | undefined;
  /** Without it, the path must end in `.jsonl`, `.ndjson`, `.csv` or `.tsv`. */
  readonly format?: 'jsonl' | 'csv';
  /** Lets a job that starts from nothing replace a file that exists. */
  readonly overwrite?: boolean;
  /** For CSV: the fields to write, or names for the values of tuples. They are the first record's fields unless set. */
  readonly columns?: readonly (unknown extends T ? string : T extends readonly unknown[] ? string : keyof T & string)[];
  /** For CSV: a comma unless set, or a tab for `.tsv`. */
  readonly delimiter?: string;
  /** For CSV: the decimal mark, a point unless set. */
  readonly decimal?: Decimal;
  /** For CSV: begins the file with a byte-order mark, by which Excel knows UTF-8. */
  readonly bom?: boolean;
}

const BY_EXTENSION: Record<string, 'jsonl' | 'csv'> = {
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.csv': 'csv',
  '.tsv': 'csv',
};
const FOR_CSV = ['columns', 'delimiter', 'decimal', 'bom'] as const;

type Form = Pick<Destination, 'form' | 'writer'>;

/** Writes JSON Lines or CSV exactly once. The file only ever holds committed records. */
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
  return {
    form: `CSV ${JSON.stringify({ delimiter, decimal, columns })}`,
    writer(append, resumed) {
      const writer = new CsvWriter(append, { delimiter, decimal }, resumed?.columns ?? columns, columns !== undefined);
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
  for (const name of ['overwrite', 'bom'] as const)
    checkChoice(options[name], `The ${name} of fileSink`, [true, false]);
  checkDelimiter(options.delimiter, 'fileSink');
  const isList = Array.isArray(columns) && columns.length > 0 && columns.every((name) => typeof name === 'string');
  if (columns !== undefined && !(isList && new Set(columns).size === columns.length))
    throw invalidArgument('The option columns of fileSink', columns, 'a list of different names');
  const misplaced = format === 'jsonl' && FOR_CSV.find((name) => options[name] !== undefined);
  if (misplaced) throw new KeyshedError('INVALID_ARGUMENT', `fileSink writes JSON Lines, but ${misplaced} is for CSV.`);
  return { path, format };
}
