import { messageOf } from '../../../src/base/errors.js';
import { count } from '../../../src/base/show.js';
import { type ColumnReader, columnReaders } from '../columns/column-readers.js';
import { findName, shown } from '../columns/names.js';
import { unreadable } from '../input-file.js';
import type { FileSourceOptions } from '../options.js';
import { NO_RECORD, type Parser } from '../record-decoder.js';
import { readable, recordsOf, type Sample } from '../sample.js';
import { FIRST_PROGRESS } from '../splitter.js';
import { CellReader, isBlankRow } from './cells.js';
import { type CsvHeader, findHeader } from './header.js';
import { type RawRow, RowSplitter } from './row-splitter.js';

/** A field of the records, and the index of the cell that it comes from. Without `read` the value stays a string. */
interface Field {
  readonly name: string;
  readonly index: number;
  readonly read?: ColumnReader;
}

export function csvParser(sample: Sample, options: FileSourceOptions, path: string): Parser {
  let header: CsvHeader;
  let fields: Field[];
  try {
    header = findHeader(sample, options);
    fields = fieldsOf(header, sample, options);
  } catch (error) {
    throw unreadable(path, messageOf(error));
  }
  // Each record starts as a copy of this, so all have one shape, and a column called __proto__ is an ordinary field.
  const blank = Object.fromEntries(fields.map(({ name }): [string, unknown] => [name, null]));
  return {
    splitter: (from) => new RowSplitter(from, header.delimiter),
    decoder() {
      const reader = new CellReader(header.delimiter);
      return {
        begin: (rows) => reader.begin(rows as RawRow[]),
        decode(row) {
          if (row.line <= header.line) return NO_RECORD;
          const cells = reader.cellsOf(row as RawRow);
          if (isBlankRow(cells)) return NO_RECORD;
          checkRow(cells, header);
          const record = { ...blank };
          for (const { name, index, read } of fields) record[name] = read ? read(cells[index]) : cells[index];
          return record;
        },
      };
    },
  };
}

function fieldsOf(header: CsvHeader, sample: Sample, options: FileSourceOptions): Field[] {
  const declared = options.columns ? declaredFields(header, sample, options) : [];
  if (options.columns && options.otherColumns !== 'keep') return declared;
  const fields = new Map(declared.map((field) => [field.name, field]));
  for (const [index, name] of header.names.entries()) {
    if (declared.some((field) => field.index === index)) continue;
    // A repeated name is refused only if no columns are declared. Otherwise the extra column is named by position.
    if (fields.has(name) && !options.columns) throw new Error(`its header has ${shown(name)} twice; rename one`);
    const own = name === '' || fields.has(name) ? `column${index + 1}` : name;
    fields.set(own, { name: own, index });
  }
  return [...fields.values()].sort((a, b) => a.index - b.index);
}

function declaredFields(header: CsvHeader, sample: Sample, options: FileSourceOptions): Field[] {
  const { delimiter, names, line } = header;
  const indexes = new Map(Object.keys(options.columns!).map((name) => [name, findName(names, name)]));
  const reader = new CellReader(delimiter);
  const raw = (recordsOf(sample, new RowSplitter(FIRST_PROGRESS, delimiter)) as RawRow[]).filter(
    (row) => row.line > line,
  );
  reader.begin(raw);
  const rows = readable(raw, (row) => checkRow(reader.cellsOf(row), header));
  // Commas between cells suggest decimal points: where the decimal mark is a comma, spreadsheets use another delimiter.
  const readers = columnReaders(options, (name) => rows.map((cells) => cells[indexes.get(name)!]), delimiter === ',');
  return Array.from(indexes, ([name, index], column) => ({ name, index, read: readers[column]! }));
}

/**
 * Refuses a repeated header, and a row with too many or too few cells, whose values could land in the wrong columns.
 */
function checkRow(cells: string[], { names, width, delimiter }: CsvHeader): string[] {
  const tooMany = cells.length > names.length && (cells.length > width || !isBlankRow(cells.slice(names.length)));
  if (tooMany || cells.length < names.length) {
    const remedy = tooMany ? `; a value that holds ${shown(delimiter)} must be in quotes` : '';
    const beginning = shown(cells.slice(0, 20).join(delimiter));
    throw new Error(
      `it has ${count(cells.length, 'cell')} for ${count(names.length, 'column')} (${beginning})${remedy}`,
    );
  }
  if (names.length > 1 && cells[0] === names[0] && names.every((name, index) => cells[index] === name))
    throw new Error('it repeats the header, as in files that were joined');
  return cells;
}
