import { invalidArgument } from '../../../src/base/arguments.js';
import { show } from '../../../src/base/show.js';

interface ColumnValues {
  string: string;
  number: number;
  integer: number;
  bigint: bigint;
  boolean: boolean;
  /** Epoch milliseconds. */
  timestamp: number;
}

export type BaseType = keyof ColumnValues;

/** By name. A type that ends in `?` allows an empty cell, which is read as null. */
export type Columns = Readonly<Record<string, BaseType | `${BaseType}?`>>;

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
