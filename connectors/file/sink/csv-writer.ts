import { stringify } from 'csv-stringify/sync';
import { messageOf } from '../../../src/base/errors.js';
import { show } from '../../../src/base/show.js';
import { json } from '../../formats/json/json.js';
import type { Append, LineWriter } from './line-writer.js';

interface CsvDialect {
  readonly delimiter: string;
  readonly decimal: string;
  readonly escapeFormulas: boolean;
}

/** Rows are collected and formatted this many at a time. */
const HELD_ROWS = 512;
/**
 * Text that a spreadsheet could run as a formula. Spreadsheets skip blanks before the `=`, `+`, `-` or `@`, and some
 * also accept the full-width forms.
 */
const FORMULA = /^(?:[\t\r]|[\s\p{Cc}\p{Cf}]*[-=+@－＝＋＠])/u;
const NEGATIVE_NUMBER = /^-\d+(?:[.,]\d+)?(?:e[-+]?\d+)?$/i;
/**
 * Quotes more than CSV requires, because a reader may assume another delimiter or line ending, or trim unquoted cells.
 */
const NEEDS_QUOTES = /[,;\t\r\n]|^\s|\s$/;
/** In a file with one column, no delimiter in the header shows a reader that a bar is only text. */
const NEEDS_QUOTES_ALONE = /[,;|\t\r\n]|^\s|\s$/;

/** Writes objects as rows under a header, and arrays as rows of their values. */
export class CsvWriter implements LineWriter {
  private rows: string[][] = [];
  /** `columns` as a set, made when the first record has its fields in another order. */
  private columnSet: ReadonlySet<string> | undefined;
  private readonly encodeJson = json().encoder();

  /**
   * `chosen` is true if the user listed the columns, and other fields are then left out. Otherwise `columns` is
   * undefined until the first record supplies them.
   */
  constructor(
    private readonly append: Append,
    private readonly dialect: CsvDialect,
    public columns: readonly string[] | undefined,
    private readonly chosen: boolean,
  ) {}

  writeHeader(): void {
    this.add(this.columns!.map((name) => this.cell(name, name)));
  }

  write(value: unknown): void {
    if (Array.isArray(value)) return this.writeTuple(value);
    if (Object.prototype.toString.call(value) !== '[object Object]')
      throw new Error(`a row must be an object or an array, not ${show(value)}`);
    const record = value as Record<string, unknown>;
    const columns = this.columns ?? Object.keys(record);
    if (!columns.some((name) => name in record && !isBuiltIn(record, name)))
      throw new Error(`${show(value)} has none of the columns ${show(columns)}`);
    if (!this.chosen) {
      let index = 0;
      for (const name in record) {
        if (name === columns[index++] || record[name] === undefined) continue;
        if ((this.columnSet ??= new Set(columns)).has(name)) continue;
        throw new Error(
          `the field ${show(name)} is not among the first record's; list all fields in the option columns, ` +
            'and use a new path if the job has already written to this one',
        );
      }
    }
    const cells = columns.map((name) => this.cell(fieldOf(record, name), name));
    if (!this.columns) {
      this.columns = columns;
      this.writeHeader();
    }
    this.add(cells);
  }

  drain(): void {
    if (this.rows.length === 0) return;
    const needsQuotes = this.rows[0]!.length === 1 ? NEEDS_QUOTES_ALONE : NEEDS_QUOTES;
    this.append(stringify(this.rows, { delimiter: this.dialect.delimiter, quoted_match: needsQuotes }));
    this.rows = [];
  }

  private writeTuple(values: unknown[]): void {
    if (this.columns && values.length !== this.columns.length)
      throw new Error(`${show(values)} does not have one value for each of the columns ${show(this.columns)}`);
    this.add(Array.from(values, (value, index) => this.cell(value, index)));
  }

  private add(cells: string[]): void {
    if (cells.length > 1 || cells[0]) {
      if (this.rows.push(cells) === HELD_ROWS) this.drain();
      return;
    }
    // A row of one empty cell is written with quotes, because readers would skip an empty line.
    this.drain();
    this.append('""\n');
  }

  private cell(value: unknown, column: string | number): string {
    if (value === null || value === undefined) return '';
    if (Number.isFinite(value) && Math.abs(value as number) <= Number.MAX_SAFE_INTEGER)
      return (value as number).toString().replace('.', this.dialect.decimal);
    let text: string;
    try {
      text = typeof value === 'string' ? value : this.textOf(value);
      if (!text.isWellFormed()) throw new Error('it has half of a surrogate pair, which UTF-8 cannot hold');
    } catch (error) {
      throw new Error(`column ${show(column)}: ${messageOf(error)}`, { cause: error });
    }
    return this.dialect.escapeFormulas && FORMULA.test(text) && !NEGATIVE_NUMBER.test(text) ? `'${text}` : text;
  }

  /** The value as JSON. If that is a JSON string, as for a Date, its quotes are removed. */
  private textOf(value: unknown): string {
    if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`it is ${value}; use null or text`);
    const encoded = this.encodeJson(value);
    const text = typeof encoded === 'string' ? encoded : Buffer.from(encoded).toString();
    if (typeof value === 'number') return text.replace('.', this.dialect.decimal);
    return text.startsWith('"') ? (JSON.parse(text) as string) : text;
  }
}

function fieldOf(record: Record<string, unknown>, name: string): unknown {
  const value = record[name];
  return (typeof value === 'function' || typeof value === 'object') && isBuiltIn(record, name) ? undefined : value;
}

/**
 * Whether the record has `name` only because every object does, as with `constructor` and `__proto__`. Other inherited
 * properties, such as the getters of a class, count as fields.
 */
function isBuiltIn(record: object, name: string): boolean {
  return name in Object.prototype && !Object.hasOwn(record, name);
}
