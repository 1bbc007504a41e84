import { checkInteger, checkOptions, invalidArgument } from '../../src/base/arguments.js';
import { KeyshedError } from '../../src/base/errors.js';
import { BAD_RECORD_OPTIONS, type BadRecordOptions, checkBadRecordOptions } from '../../src/contracts/bad-records.js';
import { checkColumns, type Columns } from './columns/column-types.js';
import { DATE_NUMBERS, DATE_ORDERS, type DateOptions } from './columns/dates.js';
import { DECIMALS, type Decimal } from './columns/numbers.js';
import { isTimeZone } from './columns/time-zone.js';
import { isEncoding } from './unpack.js';

const FORMATS = ['json', 'jsonl', 'csv'] as const;
export type FileFormat = (typeof FORMATS)[number];

export interface FileSourceOptions extends BadRecordOptions, DateOptions {
  /** `-` is standard input. Undefined is refused; the type allows it so that a job can pass `params.input` as it is. */
  readonly path: string | undefined;
  /** `json`: one array of records. `jsonl`: one record a line. Without it, the content decides. */
  readonly format?: FileFormat;
  /** For a file with no byte-order mark that is not UTF-8, such as `windows-1252` or `shift_jis`. */
  readonly encoding?: string;
  /** The columns of a CSV file, or the fields of JSON records, with their types: `{ id: 'string', price: 'number?' }`. */
  readonly columns?: Columns;
  /** What becomes of columns that are not declared. They are dropped unless set. */
  readonly otherColumns?: 'drop' | 'keep';
  /** What stands between CSV cells. Without it, the content decides. */
  readonly delimiter?: string;
  /** The line of the CSV header, or false if the cells are just `columns` in their order. */
  readonly header?: number | false;
  /** The decimal mark, which settles `1.234` and `1,234`. */
  readonly decimal?: Decimal;
  /** Reads JSON integers beyond ±(2^53 − 1) as bigints. Without it, one that a number would round is an error. */
  readonly bigint?: boolean;
  /** False turns off the progress bar that a terminal gets. */
  readonly progress?: boolean;
}

const CHOICES = {
  format: FORMATS,
  otherColumns: ['drop', 'keep'],
  decimal: DECIMALS,
  dateOrder: DATE_ORDERS,
  dateNumbers: DATE_NUMBERS,
  bigint: [true, false],
  progress: [true, false],
} as const;
const WITH_CHOICES = Object.keys(CHOICES) as (keyof typeof CHOICES)[];
const OTHERS = ['path', 'columns', 'encoding', 'delimiter', 'header', 'yearsFrom', 'timeZone'] as const;
const FOR_COLUMNS = ['otherColumns', 'decimal', 'dateOrder', 'dateNumbers', 'yearsFrom', 'timeZone'] as const;

/** Job files run without a type check, so the options may be anything. Returns the path. */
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
