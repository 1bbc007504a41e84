/*
 * Finds the delimiter and the header of a file with no declared columns, where only the shape of the rows gives a clue.
 */

import {
  best,
  type Choice,
  describeRow,
  filled,
  isComment,
  namesOf,
  type Row,
  rowsAbove,
  rowsBelow,
  type Table,
} from './table.js';

/** A number, a date or a time. A row with such a cell is more probably a record than a header. */
const VALUE = /^[-+]?\d[\d.,:/ -]*$/;
const YEAR = /^(?:1[89]|2[01])\d\d$/;
/** A date or a month, such as `2024-01-31`, `1/31/24` or `2024-01`. */
const DATE = /^(?:\d{1,4}([-/.])\d\d?\1\d{1,4}|\d{4}[-/]\d\d?|\d\d?[-/]\d{4})$/;

/**
 * Picks the delimiter that gives the most rows of equal width, and takes the first row that does not look like a title
 * as the header. Throws if the choice is too uncertain, and calls `warn` if it is only likely. No table may be empty.
 */
export function headerByShape(tables: readonly Table[], lineIsGiven: boolean, warn: (problem: string) => void): Choice {
  const choice = choose(tables, lineIsGiven);
  const { header } = choice;
  if (header.fault) throw new Error(`line ${header.line} should be its header, but ${header.fault}`);
  if (header.cells.some((name) => name.includes('\0'))) throw new Error('it is binary data or an archive, not text');
  if (lineIsGiven) return choice;
  const doubt = valueAsName(choice) ?? unnamedColumn(choice) ?? singleNameAbove(choice);
  if (doubt !== undefined) throw new Error(`${describeRow(header)} may not be its header, as ${doubt}`);
  if (header.cells.some((name) => VALUE.test(name)) && !isRunOfYears(header))
    warn(`${describeRow(header)} is taken for the header, although it holds a year or a date; ${ifHeader(header)}.`);
  return choice;
}

export function isTitle(row: Row, width?: number): boolean {
  return (filled(row) === 1 && row.cells[0] !== '') || (isComment(row) && row.cells.length !== width);
}

function choose(tables: readonly Table[], lineIsGiven: boolean): Choice {
  // If the header's line is known, a delimiter that does not occur in that line cannot be the file's.
  const candidates = lineIsGiven ? tables.filter(({ rows }) => rows[0]!.cells.length > 1) : tables;
  const shapes = candidates.map(shapeOf).filter((shape) => shape.rows > 0);
  if (shapes.length === 0) return singleColumn(tables);
  const { table, width, rows } = best(shapes, (shape) => shape.rows);
  const header = (lineIsGiven ? undefined : table.rows.find((row) => !isTitle(row, width))) ?? table.rows[0]!;
  const beginsWithOneCell = tables.every(({ rows: [first] }) => first!.cells.length === 1);
  if (beginsWithOneCell && isValueOfSingleColumn({ table, header })) return singleColumn(tables);
  const rival = shapes.find((shape) => shape.table !== table && shape.rows === rows);
  if (!rival) return { table, header };
  const [one, other] = [table, rival.table].map(({ delimiter }) => `delimiter: '${delimiter.replace('\t', '\\t')}'`);
  throw new Error(`its cells could be divided in two ways; say which with ${one} or ${other}`);
}

/** The most common width among the rows with several cells, and the number of rows that have it. */
function shapeOf(table: Table): { table: Table; width: number; rows: number } {
  const withWidth = (width: number): number => table.rows.filter(({ cells }) => cells.length === width).length;
  const widths = table.rows.map(({ cells }) => cells.length).filter((width) => width > 1);
  if (widths.length === 0) return { table, width: 1, rows: 0 };
  const width = best(widths, withWidth);
  return { table, width, rows: withWidth(width) };
}

/** Reads the file as one column under its first row, with the delimiter that divides the fewest rows. */
function singleColumn(tables: readonly Table[]): Choice {
  const table = best(tables, ({ rows }) => -rows.filter((row) => filled(row) !== 1).length);
  return { table, header: table.rows[0]! };
}

/**
 * Whether the supposed header is more probably a value in a file with one column, which happens to hold a delimiter.
 * That is so if the rows above it have one cell, and no table follows it.
 */
function isValueOfSingleColumn(choice: Choice): boolean {
  const isSingle = ({ cells }: Row): boolean => cells.length === 1;
  const [above, below] = [rowsAbove(choice), rowsBelow(choice)];
  if (above.length === 0 || isComment(above[0]!) || !above.every(isSingle) || choice.header.fault) return false;
  if (below.length > 0) return isSingle(below[0]!) && below.filter(isSingle).length >= below.length / 2;
  // A report without records also ends with its header. Its title is usually one line, or has a blank line after it.
  return above.length > 1 && choice.header.line - above[0]!.line === above.length;
}

// Each of the next three functions gives a reason why the row may not be the header, and the remedy, or else undefined.

/** Years and dates are common as names, but only above values of another kind. */
function valueAsName(choice: Choice): string | undefined {
  const below = rowsBelow(choice);
  const standsOut = (name: string, index: number): boolean => {
    const kind = [YEAR, DATE].find((pattern) => pattern.test(name));
    const values = below.map(({ cells }) => cells[index] ?? '');
    return kind !== undefined && values.filter((value) => kind.test(value)).length < values.length / 2;
  };
  if (choice.header.cells.every((name, index) => !VALUE.test(name) || standsOut(name, index))) return undefined;
  return `it holds a number or a date; ${ifHeader(choice.header)}`;
}

/** The first column may lack a name, because data frame libraries write their index that way. */
function unnamedColumn(choice: Choice): string | undefined {
  const { table, header } = choice;
  const below = rowsBelow(choice);
  const next = below[0];
  if (!next || next.cells.length > Math.max(shapeOf(table).width, header.cells.length)) return undefined;
  const unnamed = next.cells.findIndex((cell, index) => index > 0 && cell !== '' && !header.cells[index]);
  if (unnamed < 0) return undefined;
  const columns = namesOf(choice).length;
  const remedy = below.every(({ cells }) => cells.slice(columns).every((cell) => cell === ''))
    ? `use header: ${header.line}`
    : 'give every column a name in that line';
  const other = next.cells.some((cell) => VALUE.test(cell)) ? '' : `; ${ifHeaderInstead(next)}`;
  return `column ${unnamed + 1} has values but no name; if it is the header, ${remedy}${other}`;
}

function singleNameAbove(choice: Choice): string | undefined {
  const { header } = choice;
  const above = rowsAbove(choice).at(-1);
  if (header.cells.length !== 2 || above?.line !== header.line - 1 || above.cells.length !== 1 || isComment(above))
    return undefined;
  const first = rowsAbove(choice).find((row) => !isComment(row))!;
  return (
    'the line above could be that of a single column; ' +
    `if it is the header, use header: ${header.line}; ${ifHeaderInstead(first)}`
  );
}

/** Whether the row's numbers are two or more years that follow each other, as in `country,2019,2020`. */
function isRunOfYears({ cells }: Row): boolean {
  const years = cells.filter((cell) => VALUE.test(cell)).map(Number);
  const step = years[1]! - years[0]!;
  return Math.abs(step) === 1 && years.every((year, index) => year === years[0]! + index * step);
}

function ifHeader({ line }: Row): string {
  return (
    `if it is the header, use header: ${line}; ` +
    'if the file has none, use header: false, and declare all its columns in their order'
  );
}

function ifHeaderInstead({ line }: Row): string {
  return `if line ${line} is, use header: ${line}`;
}
