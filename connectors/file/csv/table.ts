import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../../src/base/errors.js';
import { shown } from '../columns/names.js';
import { ENCODINGS } from '../encodings.js';
import type { FileSourceOptions } from '../options.js';
import { recordsOf, type Sample } from '../sample.js';
import { FIRST_PROGRESS } from '../splitter.js';
import { CellReader, isBlankRow } from './cells.js';
import { type RawRow, RowSplitter } from './row-splitter.js';

export interface Row {
  readonly line: number;
  readonly cells: readonly string[];
  /** Why the row could not be divided into cells. */
  readonly fault?: string;
}

/** The file's first rows that are not blank, divided by one candidate delimiter. */
export interface Table {
  readonly delimiter: string;
  readonly rows: readonly Row[];
}

/** The row that is taken for the header, and the table that it is in. */
export interface Choice {
  readonly table: Table;
  readonly header: Row;
}

export const DELIMITERS = [',', ';', '\t', '|'];
const ROWS_SEARCHED = 200;
/** A first line such as `sep=;`, which tells Excel the delimiter. */
const SEP_LINE = /^"?sep=([^\r\n"\w\x80-\xff])"?[ ,;\t]*(?:[\r\n]|$)/i;

/** A table for each delimiter that the file may have. `firstLine` is the first line that may hold the header. */
export function tablesOf(sample: Sample, options: FileSourceOptions): { tables: Table[]; firstLine: number } {
  const hinted = SEP_LINE.exec(sample.bytes.toString('latin1', 0, 1024))?.[1];
  const given = options.delimiter ?? hinted;
  const firstLine = options.header || (hinted === undefined ? 1 : 2);
  const tables = (given === undefined ? DELIMITERS : [given]).map((delimiter) => {
    const splitter = new RowSplitter(FIRST_PROGRESS, delimiter, options.quotes);
    const raw = recordsOf(sample, splitter, firstLine + ROWS_SEARCHED) as RawRow[];
    return { delimiter, rows: rowsOf(raw, delimiter).filter(({ line }) => line >= firstLine) };
  });
  return { tables, firstLine };
}

function rowsOf(raw: readonly RawRow[], delimiter: string): Row[] {
  const reader = new CellReader(delimiter);
  reader.begin(raw);
  return raw.flatMap((row): Row[] => {
    const { line, bytes, start, end } = row;
    try {
      const cells = reader.cellsOf(row);
      return isBlankRow(cells) ? [] : [{ line, cells }];
    } catch (error) {
      return [
        { line, cells: [], fault: isUtf8(bytes.subarray(start, end)) ? messageOf(error) : ENCODINGS['utf-8'].invalid },
      ];
    }
  });
}

export function rowsAbove({ table, header }: Choice): Row[] {
  return table.rows.filter(({ line }) => line < header.line);
}

/** The rows below the header, without those that could not be divided into cells. */
export function rowsBelow({ table, header }: Choice): Row[] {
  return table.rows.filter(({ line, fault }) => line > header.line && !fault);
}

/**
 * The header's cells, without the empty ones at its end. An empty one still counts as a column if most rows have a
 * value there. If only a few rows do, a delimiter inside a value has more probably shifted their cells.
 */
export function namesOf(choice: Choice): string[] {
  const { cells } = choice.header;
  const below = rowsBelow(choice);
  const isColumn = (name: string, index: number): boolean =>
    name !== '' || below.filter((row) => row.cells[index]).length > below.length / 2;
  return cells.slice(0, cells.findLastIndex(isColumn) + 1);
}

/** The number of cells that are not empty. */
export function filled({ cells }: Row): number {
  return cells.filter((cell) => cell !== '').length;
}

export function isComment({ cells }: Row): boolean {
  return cells[0]?.startsWith('#') ?? false;
}

/** The item with the highest score. In a tie, the first wins. */
export function best<T>(items: readonly T[], score: (item: T) => number): T {
  const scores = items.map(score);
  return items[scores.indexOf(Math.max(...scores))]!;
}

export function list(names: readonly string[]): string {
  return names.slice(0, 12).map(shown).join(', ') + (names.length > 12 ? ', …' : '');
}

/** Names a row in a message, as in `line 2 ("id", "name")`. */
export function describeRow(row: Row): string {
  return row.fault ? `line ${row.line}` : `line ${row.line} (${list(row.cells.filter((cell) => cell !== ''))})`;
}
