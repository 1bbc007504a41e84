import { type ColumnReader, columnReaders } from '../columns/column-readers.js';
import { matchNames, NameClash, shown } from '../columns/names.js';
import type { FileSourceOptions } from '../options.js';
import { type CsvHeader, positionalName } from './header.js';

/** A field of the records, and the index of the cell that it comes from. Without `read` the value stays a string. */
export interface Field {
  readonly name: string;
  /** It is -1 for an optional column that has no cell. */
  readonly index: number;
  readonly read?: ColumnReader;
}

/** The fields of a CSV file's records. `sampleRows` gives the cells of the first records. */
export function fieldsOf(
  header: CsvHeader,
  sampleRows: () => readonly string[][],
  options: FileSourceOptions,
  warn: (problem: string) => void,
): Field[] {
  const declared = options.columns ? declaredFields(header, sampleRows(), options, warn) : [];
  if (options.columns && options.otherColumns !== 'keep') return declared;
  const fields = new Map(declared.map((field) => [field.name, field]));
  const declaredIndexes = new Set(declared.map((field) => field.index));
  const written = new Set(header.names);
  for (const [index, name] of header.names.entries()) {
    if (declaredIndexes.has(index)) continue;
    let own = name;
    if (name === '' || fields.has(name)) {
      own = positionalName(index);
      while (written.has(own) || fields.has(own)) own += '_';
    }
    // A guessed header with a repeated name may really be a record.
    if (fields.has(name) && !options.columns && options.header === undefined) {
      throw new Error(
        `its header has ${shown(name)} twice; use header: ${header.line} to read the second as ${own}, ` +
          'or rename one in the file',
      );
    }
    fields.set(own, { name: own, index });
  }
  return [...fields.values()].sort((a, b) => a.index - b.index);
}

function declaredFields(
  header: CsvHeader,
  rows: readonly string[][],
  options: FileSourceOptions,
  warn: (problem: string) => void,
): Field[] {
  const wanted = Object.keys(options.columns!);
  const indexes = indexesOf(wanted, header).map((index, column) => {
    const name = wanted[column]!;
    if (index >= 0 || options.columns![name]!.endsWith('?')) return index;
    // The header's only similar name belongs to another declared column, which has exactly that name.
    const [shared] = matchNames(header.names, [name]) as [number];
    warn(
      `no column is named exactly ${shown(name)}, so it gets the values of ${shown(header.names[shared])}. ` +
        'To get null instead, add ? to its type.',
    );
    return shared;
  });
  // Commas between cells suggest decimal points: where the decimal mark is a comma, spreadsheets use semicolons.
  const usual = header.delimiter === ',' ? '.' : header.delimiter === ';' ? ',' : undefined;
  const readers = columnReaders(options, (column) => rows.map((cells) => cells[indexes[column]!]), usual, warn);
  return wanted.map((name, column) => ({ name, index: indexes[column]!, read: readers[column]! }));
}

/** The cell of each declared column. A name such as `column3` that is not in the header means that position. */
function indexesOf(wanted: readonly string[], { names, line }: CsvHeader): number[] {
  let byName: number[];
  try {
    byName = matchNames(names, wanted);
  } catch (error) {
    if (!(error instanceof NameClash) || names[error.first] !== names[error.second]) throw error;
    throw new Error(
      `its header has ${shown(names[error.first])} twice; use header: ${line}, and declare them in columns as ` +
        `${positionalName(error.first)} and ${positionalName(error.second)}, or rename one in the file`,
      { cause: error },
    );
  }
  const byPosition = matchNames(
    names.map((_, index) => positionalName(index)),
    wanted,
  );
  return byName.map((index, column) => (index >= 0 ? index : byPosition[column]!));
}
