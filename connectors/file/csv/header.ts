import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../../src/base/errors.js';
import { missingNames, shown } from '../columns/names.js';
import { ENCODINGS } from '../encodings.js';
import type { FileSourceOptions } from '../options.js';
import { recordsOf, type Sample } from '../sample.js';
import { FIRST_PROGRESS } from '../splitter.js';
import { CellReader, isBlankRow } from './cells.js';
import { type RawRow, RowSplitter } from './row-splitter.js';

export interface CsvHeader {
  readonly delimiter: string;
  /** The records begin after this line. */
  readonly line: number;
  /** The header's cells, up to the last that is not empty. */
  readonly names: readonly string[];
  /** The most cells that a row may have. Those beyond the names must be empty. */
  readonly width: number;
}

interface Row {
  readonly line: number;
  readonly cells: readonly string[];
  /** Why the row could not be divided into cells. */
  readonly fault?: string;
}

/** The file's first rows that are not blank, divided by one candidate delimiter. */
interface Table {
  readonly delimiter: string;
  readonly rows: readonly Row[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const ROWS_SEARCHED = 200;
/** A first line such as `sep=;`, which tells Excel the delimiter. */
const SEP_LINE = /^"?sep=([^\r\n"\w\x80-\xff])"?[ ,;\t]*(?:[\r\n]|$)/i;

/** Finds the delimiter and the header. If it cannot, it throws an Error that says why, and which option would help. */
export function findHeader(sample: Sample, options: FileSourceOptions): CsvHeader {
  const hinted = SEP_LINE.exec(sample.bytes.toString('latin1', 0, 1024))?.[1];
  const given = options.delimiter ?? hinted;
  const skipped = hinted === undefined ? 0 : 1;
  const tables = (given === undefined ? DELIMITERS : [given]).map((delimiter) => {
    const rows = rowsOf(sample, delimiter, options.header || skipped + 1);
    return { delimiter, rows };
  });
  const wanted = options.columns && Object.keys(options.columns);
  if (options.header === false) {
    const { delimiter } = best(
      tables,
      ({ rows }) => rows.filter(({ cells }) => cells.length === wanted!.length).length,
    );
    return { delimiter, line: skipped, names: wanted!, width: wanted!.length };
  }
  if (tables[0]!.rows.length === 0) throw new Error('it has no header in its first MiB, or is empty');
  const lineIsGiven = options.header !== undefined;
  const [{ delimiter, rows }, header] = wanted ? byNames(tables, wanted, lineIsGiven) : byShape(tables, lineIsGiven);
  const names = header.cells.slice(0, header.cells.findLastIndex((name) => name !== '') + 1);
  // Some programs end each record with a delimiter, but not the header.
  const below = rows.filter(({ line, fault }) => line > header.line && !fault);
  const trailing = below.length > 1 && below.every(({ cells }) => cells.length === names.length + 1 && !cells.at(-1));
  return { delimiter, line: header.line, names, width: Math.max(header.cells.length, names.length + Number(trailing)) };
}

function rowsOf(sample: Sample, delimiter: string, firstLine: number): Row[] {
  const reader = new CellReader(delimiter);
  const raw = recordsOf(sample, new RowSplitter(FIRST_PROGRESS, delimiter), firstLine + ROWS_SEARCHED) as RawRow[];
  reader.begin(raw);
  return raw.flatMap((row): Row[] => {
    const { line, bytes, start, end } = row;
    if (line < firstLine) return [];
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

/** The header is the first row that has all the declared names. */
function byNames(tables: readonly Table[], wanted: readonly string[], lineIsGiven: boolean): [Table, Row] {
  const matches = ({ cells }: Row): number => wanted.length - missingNames(cells, wanted).length;
  const found = tables.map((table): [Table, Row] => [table, lineIsGiven ? table.rows[0]! : best(table.rows, matches)]);
  const [table, header] = best(found, ([, row]) => matches(row) + row.cells.length / 1e6);
  const missing = missingNames(header.cells, wanted);
  if (missing.length > 0) {
    const unread = table.rows.find(({ fault, line }) => fault && (line <= header.line || matches(header) === 0));
    const seen = unread
      ? `line ${unread.line} may be the header, but ${unread.fault}`
      : `line ${header.line} has ${list(header.cells)}`;
    const remedy = unread || matches(header) > 0 ? '' : `; if its cells are just ${list(wanted)}, use header: false`;
    throw new Error(`it has no column ${list(missing)}; ${seen}${remedy}`);
  }
  const full = table.rows.find((row) => row.line < header.line && filled(row) >= Math.max(2, filled(header)));
  if (full) {
    throw new Error(
      `line ${full.line} looks like a record, but stands above the header; to leave it out, use header: ${header.line}`,
    );
  }
  return [table, header];
}

/**
 * For a file with no declared columns. It picks the delimiter that gives the most rows of equal width, and takes the
 * first row that does not look like a title as the header.
 */
function byShape(tables: readonly Table[], lineIsGiven: boolean): [Table, Row] {
  const shapes = tables.map((table) => {
    const withWidth = (width: number): number => table.rows.filter(({ cells }) => cells.length === width).length;
    const widths = table.rows.map(({ cells }) => cells.length).filter((width) => width > 1);
    const width = widths.length > 0 ? best(widths, withWidth) : 1;
    return { table, width, rows: width > 1 ? withWidth(width) : 0 };
  });
  const { table, width, rows } = best(shapes, (shape) => shape.rows);
  const rival = shapes.find((shape) => shape.table !== table && rows > 0 && shape.rows === rows);
  if (rival) {
    const [one, other] = [table, rival.table].map(({ delimiter }) => `delimiter: '${delimiter.replace('\t', '\\t')}'`);
    throw new Error(`its cells could be divided in two ways; say which with ${one} or ${other}`);
  }
  const isTitle = (row: Row): boolean =>
    (filled(row) === 1 && row.cells[0] !== '') || (row.cells.length !== width && /^#/.test(row.cells[0] ?? ''));
  const header = (lineIsGiven ? undefined : table.rows.find((row) => !isTitle(row))) ?? table.rows[0]!;
  if (header.fault) throw new Error(`line ${header.line} should be its header, but ${header.fault}`);
  if (header.cells.some((name) => name.includes('\0'))) throw new Error('it is binary data or an archive, not text');
  const doubt = lineIsGiven ? undefined : doubtAbout(header, table, width);
  if (doubt === undefined) return [table, header];
  throw new Error(
    `line ${header.line} (${list(header.cells)}) may not be its header, as ${doubt}; ` +
      `declare the columns, or give the header's line, as in header: ${header.line}`,
  );
}

/** A reason why this row may not be the header, or undefined if there is none. */
function doubtAbout(header: Row, { rows }: Table, width: number): string | undefined {
  const { cells, line } = header;
  const [above, below] = [rows[rows.indexOf(header) - 1], rows[rows.indexOf(header) + 1]];
  if (cells.some((name) => /^[-+]?\d[\d.,:/ -]*$/.test(name))) return 'it holds a number or a date';
  // The first column may lack a name, because data frame libraries write their index that way.
  if (below && below.cells.length <= Math.max(width, cells.length)) {
    const unnamed = below.cells.findIndex((cell, index) => index > 0 && cell !== '' && !cells[index]);
    if (unnamed > 0) return `column ${unnamed + 1} has values but no name`;
  }
  const couldBeHeader = above?.line === line - 1 && above.cells.length === 1 && !above.cells[0]!.startsWith('#');
  return couldBeHeader && cells.length === 2 ? 'the line above could be that of a single column' : undefined;
}

/** The item with the highest score. In a tie, the first wins. */
function best<T>(items: readonly T[], score: (item: T) => number): T {
  const scores = items.map(score);
  return items[scores.indexOf(Math.max(...scores))]!;
}

/** The number of cells that are not empty. */
function filled({ cells }: Row): number {
  return cells.filter((cell) => cell !== '').length;
}

function list(names: readonly string[]): string {
  return names.slice(0, 12).map(shown).join(', ') + (names.length > 12 ? ', …' : '');
}
