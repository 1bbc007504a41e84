import { invalidArgument } from '../../../src/base/arguments.js';
import { show } from '../../../src/base/show.js';
import type { FieldDeclaration } from '../../../src/contracts/source.js';
import type { FieldKind, PathStep } from '../../../src/keys/field-kinds.js';

/** The types that a column can have, each with the JavaScript type of its values. */
interface ColumnValues {
  /** Any text that is not blank. */
  string: string;
  /** A number, written as in `1234.5`, `1,234.5` or `1.234,5`. */
  number: number;
  /** A whole number. */
  integer: number;
  /** A whole number, which may be too large for a JavaScript number. */
  bigint: bigint;
  /** `true`, `t`, `yes`, `y` or `1`, or one of their opposites, in upper or lower case. */
  boolean: boolean;
  /** A date with an optional time, as milliseconds since 1970. */
  timestamp: number;
}

/** The name of a column's type, without the `?` that allows an empty cell. */
export type BaseType = keyof ColumnValues;

/** The type of each column, by its name. A type that ends in `?` allows an empty cell, which is read as null. */
export type Columns = Readonly<Record<string, BaseType | `${BaseType}?`>>;

/** The type of the records that `fileSource` gives for these columns. */
export type RowOf<C extends Columns> = {
  -readonly [Name in keyof C]: C[Name] extends `${infer Base extends BaseType}?`
    ? ColumnValues[Base] | null
    : ColumnValues[C[Name] & BaseType];
} & {};

const TYPE = /^(?:string|number|integer|bigint|boolean|timestamp)\??$/;

export function checkColumns(columns: Columns): void {
  if (typeof columns !== 'object' || columns === null || Array.isArray(columns) || Object.keys(columns).length === 0)
    throw invalidArgument('The option columns', columns, "names with types, such as { id: 'string', price: 'number' }");
  for (const [name, type] of Object.entries(columns)) {
    if (typeof type === 'string' && TYPE.test(type)) continue;
    const types =
      "'string', 'number', 'integer', 'bigint', 'boolean' or 'timestamp', with ? after it if it may be empty";
    throw invalidArgument(`The type of column ${show(name)}`, type, types);
  }
}

const NUMBERS: Partial<Record<string, FieldKind>> = { integer: 'whole', bigint: 'whole', number: 'double' };

/** Tells the job's aggregations what the declared column at a path holds. */
export function declarationOfColumn(columns: Columns | undefined, [step]: readonly PathStep[]): FieldDeclaration[] {
  if (!step || !columns || !Object.hasOwn(columns, step.name)) return [];
  return [{ kinds: new Set([NUMBERS[columns[step.name]!.replace('?', '')] ?? 'other']) }];
}
