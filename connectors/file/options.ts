import { checkInteger, checkOptions, invalidArgument } from '../../src/base/arguments.js';
import { KeyshedError } from '../../src/base/errors.js';
import { BAD_RECORD_OPTIONS, type BadRecordOptions, checkBadRecordOptions } from '../../src/contracts/bad-records.js';
import { checkColumns, type Columns } from './columns/column-types.js';
import { DATE_NUMBERS, DATE_ORDERS, type DateOptions } from './columns/dates.js';
import { DECIMALS, type Decimal } from './columns/numbers.js';
import { isTimeZone } from './columns/time-zone.js';
import { isEncoding } from './unpack.js';

/** The formats that `fileSource` reads. */
const FORMATS = ['json', 'jsonl', 'csv'] as const;
/** `'json'` is one JSON array of records, `'jsonl'` is one JSON record on each line, and `'csv'` is a table. */
export type FileFormat = (typeof FORMATS)[number];

/** The options of `fileSource`. Only `path` is required, but a CSV file also needs `columns` or `format: 'csv'`. */
export interface FileSourceOptions extends BadRecordOptions, DateOptions {
  /**
   * The file to read, or `'-'` for standard input. A relative path starts at the working directory.
   *
   * The type allows `undefined` only so that you can pass a job parameter such as `params.input` directly. If the value
   * really is undefined, `fileSource` throws.
   */
  readonly path: string | undefined;
  /**
   * `'json'` for one array of records, `'jsonl'` for one record on each line, or `'csv'`. By default the format is
   * detected from the content, but a CSV file is read only if you set this option or `columns`.
   */
  readonly format?: FileFormat;
  /**
   * The character encoding of a file that is not Unicode, such as `'windows-1252'` or `'shift_jis'`. By default the
   * file must be UTF-8 or UTF-16. A byte-order mark at the start of the file overrides this option.
   */
  readonly encoding?: string;
  /**
   * The CSV columns or JSON fields to read, each with its type: `'string'`, `'number'`, `'integer'`, `'bigint'`,
   * `'boolean'` or `'timestamp'`. A timestamp is a date, which you get as milliseconds since 1970. Add `?` to a type if
   * the value may be missing, and you then get `null`.
   *
   * Names are matched without regard to case, spaces, `_` and `-`, so `unitPrice` finds the column `Unit Price`. By
   * default nothing is converted: CSV cells stay strings, and JSON values stay as they are.
   *
   * @example
   * ```ts
   * fileSource({ path: 'sales.csv', columns: { id: 'string', unitPrice: 'number?', soldAt: 'timestamp' } });
   * ```
   */
  readonly columns?: Columns;
  /**
   * What to do with the columns that `columns` does not name. `'keep'` adds them to each record unconverted. The
   * default is `'drop'`. This option needs `columns`.
   */
  readonly otherColumns?: 'drop' | 'keep';
  /** The character between CSV cells. By default a comma, semicolon, tab or `|` is detected from the content. */
  readonly delimiter?: string;
  /**
   * The number of the line that holds the CSV header, counting from 1. By default the header is searched for, and
   * titles above it are skipped with a warning. Use `false` for a file with no header, and list its `columns` in the
   * file's order.
   */
  readonly header?: number | false;
  /**
   * Whether CSV cells may be in double quotes. Use `false` for a file that never quotes its cells, as is common with
   * tab-separated files: a quote is then an ordinary character. By default quotes count as with `true`, but you get a
   * warning if they join lines that each look like a whole row.
   */
  readonly quotes?: boolean;
  /**
   * What to do with a CSV row that has only empty cells, such as `,,`. `'keep'` reads it as a record, and `'drop'`
   * leaves it out. By default it is left out, with a warning if all columns may be empty, but `""` in a file with one
   * column is then a record. Blank lines are always left out.
   */
  readonly emptyRows?: 'drop' | 'keep';
  /**
   * The decimal separator, `'.'` or `','`, which decides what `1.234` and `1,234` mean. By default it is inferred from
   * the start of the file, and a number that remains ambiguous stops the job. This option needs `columns`.
   */
  readonly decimal?: Decimal;
  /**
   * If true, JSON integers beyond ±(2^53 − 1) are read as bigints. If false, an integer that would be rounded makes its
   * record a bad record. The default is false, unless one of the `columns` has the type `'bigint'`.
   */
  readonly bigint?: boolean;
  /**
   * Whether to show a progress bar on standard error. The bar appears only on a terminal, and only once reading has
   * taken half a second. The default is true.
   */
  readonly progress?: boolean;
}

const CHOICES = {
  format: FORMATS,
  otherColumns: ['drop', 'keep'],
  quotes: [true, false],
  emptyRows: ['drop', 'keep'],
  decimal: DECIMALS,
  dateOrder: DATE_ORDERS,
  dateNumbers: DATE_NUMBERS,
  bigint: [true, false],
  progress: [true, false],
} as const;
const WITH_CHOICES = Object.keys(CHOICES) as (keyof typeof CHOICES)[];
const OTHERS = ['path', 'columns', 'encoding', 'delimiter', 'header', 'yearsFrom', 'timeZone'] as const;
const FOR_COLUMNS = ['otherColumns', 'decimal', 'dateOrder', 'dateNumbers', 'yearsFrom', 'timeZone'] as const;

/** Checks all options, and returns the path. Job files run without a type check, so any value may arrive here. */
export function checkSourceOptions(options: FileSourceOptions): string {
  if (typeof options !== 'object' || options === null) {
    throw new KeyshedError('INVALID_ARGUMENT', "fileSource takes options, as in fileSource({ path: 'input.json' }).");
  }
  checkOptions(options, 'fileSource', [...OTHERS, ...WITH_CHOICES, ...BAD_RECORD_OPTIONS]);
  const path = checkPath(options.path, 'fileSource');
  checkBadRecordOptions(options, 'fileSource');
  for (const name of WITH_CHOICES) checkChoice(options[name], `The ${name} of fileSource`, CHOICES[name]);
  const { columns, encoding, delimiter, header, yearsFrom, timeZone } = options;
  if (columns !== undefined) checkColumns(columns);
  if (encoding !== undefined && !isEncoding(encoding))
    throw invalidArgument('The encoding of fileSource', encoding, "a name such as 'windows-1252' or 'shift_jis'");
  checkDelimiter(delimiter, 'fileSource');
  if (header !== undefined && header !== false && !(Number.isInteger(header) && header > 0))
    throw invalidArgument('The header of fileSource', header, 'the number of its line, or false');
  if (yearsFrom !== undefined) checkInteger(yearsFrom, 'The yearsFrom of fileSource', 1000, 9900);
  if (timeZone !== undefined && !isTimeZone(timeZone))
    throw invalidArgument('The timeZone of fileSource', timeZone, "a name such as 'Europe/Berlin'");
  const needsColumns = header === false ? 'header: false' : FOR_COLUMNS.find((name) => options[name] !== undefined);
  if (needsColumns && !columns)
    throw new KeyshedError('INVALID_ARGUMENT', `fileSource has ${needsColumns} but no columns that it could apply to.`);
  return path;
}

export function checkPath(path: unknown, what: string): string {
  if (typeof path === 'string' && path !== '') return path;
  const found = path === undefined ? 'undefined' : path === '' ? 'empty' : 'not a string';
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    `${what} needs the path of a file, but path is ${found}. ` +
      "If it comes from the job's params, pass it with --param NAME=FILE.",
  );
}

export function checkChoice(value: unknown, what: string, choices: readonly (string | boolean)[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  const shown = choices.map((choice) => (typeof choice === 'string' ? `'${choice}'` : choice));
  throw invalidArgument(what, value, shown.join(' or '));
}

export function checkDelimiter(delimiter: unknown, what: string): void {
  if (delimiter === undefined || (typeof delimiter === 'string' && /^[\t ,;|:^~!#$%&*/\\]$/.test(delimiter))) return;
  throw invalidArgument(`The delimiter of ${what}`, delimiter, "one character, such as ',', ';', '|' or a tab");
}
