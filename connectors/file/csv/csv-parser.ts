import { messageOf } from '../../../src/base/errors.js';
import { once } from '../../../src/base/once.js';
import { count } from '../../../src/base/show.js';
import { shown } from '../columns/names.js';
import { unreadable } from '../input-file.js';
import type { FileSourceOptions } from '../options.js';
import { NO_RECORD, type Parser } from '../record-decoder.js';
import { readable, recordsOf, type Sample } from '../sample.js';
import { FIRST_PROGRESS, type Progress } from '../splitter.js';
import { CellReader, isBlankRow } from './cells.js';
import { type Field, fieldsOf } from './fields.js';
import { type CsvHeader, findHeader } from './header.js';
import { IF_UNQUOTED, type RawRow, RowSplitter } from './row-splitter.js';
import { DELIMITERS } from './table.js';

export { awaitsHeader } from './header.js';

type Warn = (problem: string) => void;

export function csvParser(sample: Sample, options: FileSourceOptions, path: string, warn: Warn): Parser {
  let header: CsvHeader;
  let fields: Field[];
  const splitter = (from: Progress): RowSplitter => new RowSplitter(from, header.delimiter, options.quotes);
  function sampleRows(): string[][] {
    const reader = new CellReader(header.delimiter);
    const rows = (recordsOf(sample, splitter(FIRST_PROGRESS)) as RawRow[]).filter((row) => row.line > header.line);
    reader.begin(rows);
    return readable(rows, (row) => checkRow(row, reader.cellsOf(row), header));
  }
  try {
    header = findHeader(sample, options, warn);
    fields = fieldsOf(header, sampleRows, options, warn);
  } catch (error) {
    throw unreadable(path, messageOf(error));
  }
  // Each record starts as a copy of this, so all have one shape, and a column called __proto__ is an ordinary field.
  const blank = Object.fromEntries(fields.map(({ name }): [string, unknown] => [name, null]));
  const isEmptyRecord = emptyRowRule(header, options, once(warn));
  const [warnOfJoinedLines, warnOfTitle] = [once(warn), once(warn)];
  return {
    splitter,
    decoder() {
      const reader = new CellReader(header.delimiter);
      return {
        begin: (rows) => reader.begin(rows as RawRow[]),
        decode(raw) {
          const row = raw as RawRow;
          if (row.innerLines > 0 && options.quotes === undefined) checkJoinedLines(row, header, warnOfJoinedLines);
          if (row.line <= header.line) return NO_RECORD;
          const cells = reader.cellsOf(row);
          if (isBlankRow(cells) && !isEmptyRecord(row, cells)) return NO_RECORD;
          checkRow(row, cells, header);
          if (header.mayBeTitle && !row.quoted) checkSingleCell(row, cells[0]!, header, warnOfTitle);
          const record = { ...blank };
          for (const { name, index, read } of fields) record[name] = read ? read(cells[index]) : cells[index];
          return record;
        },
      };
    },
  };
}

/**
 * Refuses a repeated header, and a row with too many or too few cells, whose values could land in the wrong columns.
 */
function checkRow(row: RawRow, cells: string[], header: CsvHeader): string[] {
  const { names, width, delimiter } = header;
  const tooMany = cells.length > names.length && (cells.length > width || !isBlankRow(cells.slice(names.length)));
  if (tooMany || cells.length < names.length) {
    let remedy = tooMany ? `; a value that holds ${shown(delimiter)} must be in quotes` : '';
    if (row.quoted && fitsWithoutQuotes(row, header)) remedy = `; ${IF_UNQUOTED}`;
    const beginning = shown(cells.slice(0, 20).join(delimiter));
    throw new Error(
      `it has ${count(cells.length, 'cell')} for ${count(names.length, 'column')} (${beginning})${remedy}`,
    );
  }
  if (names.length > 1 && cells[0] === names[0] && names.every((name, index) => cells[index] === name))
    throw new Error('it repeats the header, as in files that were joined');
  return cells;
}

/** Whether each line of the row would be a whole row, if quotes were ordinary characters. */
function fitsWithoutQuotes({ bytes, start, end }: RawRow, { delimiter, names, width }: CsvHeader): boolean {
  const fits = (line: string): boolean => {
    const { length } = line.split(delimiter, width + 1);
    return length >= names.length && length <= width;
  };
  return (
    names.length > 1 &&
    bytes
      .toString('latin1', start, end)
      .split(/[\r\n]+/)
      .every(fits)
  );
}

/**
 * In a file that does not quote its cells, one value may begin with a quote and a later one end with a quote. The lines
 * from the first to the second are then valid CSV for one row.
 */
function checkJoinedLines(row: RawRow, header: CsvHeader, warn: Warn): void {
  if (row.line < header.line || !fitsWithoutQuotes(row, header)) return;
  warn(
    `quotes join lines ${row.line} to ${row.line + row.innerLines} into one row, although each line has the cells of ` +
      `a whole row; ${IF_UNQUOTED}; if it does, use quotes: true.`,
  );
}

/** A delimiter in a file that is read as one column suggests that the line taken for its header is a title. */
function checkSingleCell({ line }: RawRow, cell: string, header: CsvHeader, warn: Warn): void {
  const delimiter = DELIMITERS.find((candidate) => cell.includes(candidate));
  if (delimiter === undefined) return;
  warn(
    `line ${line} holds ${shown(delimiter)} but is read as one cell, because line ${header.line} is taken for the ` +
      `header of a single column. If that is right, use header: ${header.line}. ` +
      `If line ${line} is the header, use header: ${line}.`,
  );
}

/**
 * Returns a function that decides whether a row with only empty cells is a record. Spreadsheets pad their tables with
 * such rows, but a record whose values are all missing is written in the same way.
 */
function emptyRowRule(
  { names, width }: CsvHeader,
  { columns = {}, emptyRows }: FileSourceOptions,
  warn: Warn,
): (row: RawRow, cells: readonly string[]) => boolean {
  const allMayBeEmpty = Object.values(columns).every((type) => type.endsWith('?'));
  return ({ line, quoted }, { length }) => {
    if (length < names.length || length > width || (length === 1 && !quoted)) return false;
    if (emptyRows !== undefined) return emptyRows === 'keep';
    if (!allMayBeEmpty) return false;
    // In a single column, a writer puts "" for the very purpose of telling an empty value from a blank line.
    if (length === 1) return true;
    warn(
      `line ${line} has only empty cells, and such rows are left out. If that is right, use emptyRows: 'drop'. ` +
        "To read them as records, use emptyRows: 'keep'.",
    );
    return false;
  };
}
