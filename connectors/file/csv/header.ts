import { missingNames } from '../columns/names.js';
import type { FileSourceOptions } from '../options.js';
import type { Sample } from '../sample.js';
import { headerByShape, isTitle } from './header-by-shape.js';
import {
  best,
  type Choice,
  describeRow,
  filled,
  isComment,
  list,
  namesOf,
  type Row,
  rowsAbove,
  rowsBelow,
  type Table,
  tablesOf,
} from './table.js';

export interface CsvHeader {
  readonly delimiter: string;
  /** The records begin after this line. */
  readonly line: number;
  /** The name of each column. It is empty for a column that has none. */
  readonly names: readonly string[];
  /** The most cells that a row may have. Those beyond the names must be empty. */
  readonly width: number;
  /** Whether the header is a guess with only one name. It could then be a title, with the real header further down. */
  readonly mayBeTitle: boolean;
}

/** On live input, the search for the header waits through at most this many titles and comments. */
const MOST_TITLES = 10;

/**
 * Finds the delimiter and the header. If it cannot, it throws an Error that says why, and which option would help. It
 * calls `warn` whenever it leaves out a line that the options did not tell it to leave out.
 */
export function findHeader(sample: Sample, options: FileSourceOptions, warn: (problem: string) => void): CsvHeader {
  const { tables, firstLine } = tablesOf(sample, options);
  const wanted = options.columns && Object.keys(options.columns);
  if (options.header === false) {
    const width = wanted!.length;
    const { delimiter } = best(tables, ({ rows }) => rows.filter(({ cells }) => cells.length === width).length);
    return { delimiter, line: firstLine - 1, names: wanted!, width, mayBeTitle: false };
  }
  const lineIsGiven = options.header !== undefined;
  if (tables[0]!.rows.length === 0) {
    throw new Error(
      lineIsGiven && sample.last
        ? `it has no header, because it has no text from line ${firstLine} on`
        : 'it has no header in its first MiB, or is empty',
    );
  }
  const withRows = tables.filter(({ rows }) => rows.length > 0);
  const choice = wanted ? headerByNames(withRows, wanted, lineIsGiven) : headerByShape(withRows, lineIsGiven, warn);
  const { table, header } = choice;
  if (lineIsGiven && header.line !== firstLine)
    warn(`no row with text begins on line ${firstLine}, so ${takenForHeader(header)}. ${ifRight(header)}`);
  warnOfRowsAbove(choice, wanted !== undefined, warn);

  const names = namesOf(choice);
  // Some programs end each record with a delimiter, but not the header.
  const below = rowsBelow(choice);
  const trailing = below.length > 1 && below.every(({ cells }) => cells.length === names.length + 1 && !cells.at(-1));
  return {
    delimiter: table.delimiter,
    line: header.line,
    names,
    width: Math.max(header.cells.length, names.length + Number(trailing)),
    mayBeTitle: !wanted && !lineIsGiven && tables.length > 1 && names.length === 1,
  };
}

/** Whether the start of live input is too short to judge, because its header or its first record is still to come. */
export function awaitsHeader(sample: Sample, options: FileSourceOptions): boolean {
  const { rows } = tablesOf(sample, options).tables[0]!;
  if (rows.length > MOST_TITLES) return false;
  const hasTwoRows = rows.slice(0, -1).some((row) => !isComment(row));
  try {
    const { names } = findHeader(sample, options, () => undefined);
    return (
      !hasTwoRows && !options.columns && options.header === undefined && (names.length === 1 || isComment(rows[0]!))
    );
  } catch {
    // If more input does not help, the caller gets the same error from findHeader.
    return !hasTwoRows || rows.every((row) => isTitle(row) && !/[;\t|]/.test(row.cells[0]!));
  }
}

/** The header is the first row that has all the declared names. */
function headerByNames(tables: readonly Table[], wanted: readonly string[], lineIsGiven: boolean): Choice {
  const missingFrom = ({ cells }: Row): string[] =>
    missingNames(lineIsGiven ? [...cells, ...cells.map((_, index) => positionalName(index))] : cells, wanted);
  const matches = (row: Row): number => wanted.length - missingFrom(row).length;
  const choices = tables.map((table) => ({ table, header: lineIsGiven ? table.rows[0]! : best(table.rows, matches) }));
  const choice = best(choices, ({ header }) => matches(header) + header.cells.length / 1e6);
  const { table, header } = choice;
  const missing = missingFrom(header);
  if (missing.length > 0) {
    const unread = table.rows.find(({ fault, line }) => fault && (line <= header.line || matches(header) === 0));
    const seen = unread
      ? `line ${unread.line} may be the header, but ${unread.fault}`
      : `line ${header.line} has ${list(header.cells)}`;
    const mayHaveNone = !unread && matches(header) === 0 && header.cells.length === wanted.length;
    const remedy = mayHaveNone ? `; if its cells are just ${list(wanted)}, use header: false` : '';
    throw new Error(`it has no column ${list(missing)}; ${seen}${remedy}`);
  }
  const full = rowsAbove(choice).find((row) => filled(row) >= Math.max(2, filled(header)));
  if (full) {
    throw new Error(
      `line ${full.line} looks like a record, but stands above the header; to leave it out, use header: ${header.line}`,
    );
  }
  return choice;
}

/** The name of a column that has no name of its own, or the same name as another. */
export function positionalName(index: number): string {
  return `column${index + 1}`;
}

/** No rule can tell every title from a record or from the real header, so leaving one out always gets a warning. */
function warnOfRowsAbove(choice: Choice, foundByNames: boolean, warn: (problem: string) => void): void {
  const above = rowsAbove(choice);
  const first = above.find((row) => !isComment(row)) ?? above[0];
  if (!first) return;
  const leftOut =
    above.length === 1 ? `${describeRow(first)} is` : `${above.length} rows, such as ${describeRow(first)}, are`;
  const otherwise = foundByNames
    ? 'To read a row as a record, move it below the header.'
    : `If line ${first.line} is the header, use header: ${first.line}.`;
  warn(`${takenForHeader(choice.header)}, so ${leftOut} left out. ${ifRight(choice.header)} ${otherwise}`);
}

function takenForHeader(header: Row): string {
  return `${describeRow(header)} is taken for the header`;
}

function ifRight({ line }: Row): string {
  return `If that is right, use header: ${line}.`;
}
