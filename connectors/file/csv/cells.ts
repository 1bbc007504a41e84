import { isUtf8 } from 'node:buffer';
import { CsvError, type Options, parse } from 'csv-parse/sync';
import { MAX_CELLS, type RawRow, TOO_MANY_CELLS } from './row-splitter.js';

const LINE_BREAK = Buffer.from('\n');

/** Divides rows into cells, without the spaces around them. */
export class CellReader {
  private readonly options: Options;
  private parsed = new Map<RawRow, string[]>();

  constructor(private readonly delimiter: string) {
    // `relax_quotes` allows a quote inside an unquoted cell. RowSplitter has already refused the other cases it allows.
    this.options = { delimiter, record_delimiter: '\n', trim: true, relax_quotes: true, relax_column_count: true };
  }

  /** Parses all rows that have quotes in one call, because setting up the parser costs more than parsing a row. */
  begin(rows: readonly RawRow[]): void {
    const quoted = rows.filter((row) => row.quoted && !row.fault);
    this.parsed = new Map();
    try {
      const all = quoted.length > 0 ? this.parse(quoted) : [];
      if (all.length === quoted.length) quoted.forEach((row, index) => this.parsed.set(row, all[index]!));
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      // `cellsOf` then parses each row alone, which shows which row is at fault.
    }
  }

  cellsOf(row: RawRow): string[] {
    if (row.fault) throw new Error(row.fault);
    const text = row.bytes.toString('utf8', row.start, row.end);
    if (text.includes('\uFFFD') && !isUtf8(row.bytes.subarray(row.start, row.end))) throw new Error('it is not UTF-8');
    if (row.quoted) return this.parsed.get(row) ?? this.parseAlone(row);
    // A row without quotes only needs splitting, which is several times as fast as the parser.
    const cells = text.split(this.delimiter, MAX_CELLS + 1);
    if (cells.length > MAX_CELLS) throw new Error(TOO_MANY_CELLS);
    for (let index = 0; index < cells.length; index++) cells[index] = cells[index]!.trim();
    return cells;
  }

  private parseAlone(row: RawRow): string[] {
    let cause = 'it holds several rows';
    try {
      const [cells, ...more] = this.parse([row]);
      if (cells && more.length === 0) return cells;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      cause = error.code;
    }
    throw new Error(`its quotes are not valid CSV (${cause})`);
  }

  private parse(rows: readonly RawRow[]): string[][] {
    const text = Buffer.concat(rows.flatMap(({ bytes, start, end }) => [bytes.subarray(start, end), LINE_BREAK]));
    return parse(text, this.options);
  }
}

export function isBlankRow(cells: readonly string[]): boolean {
  return cells.every((cell) => cell === '');
}
