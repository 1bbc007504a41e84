import { invalidArgument } from '../../../src/base/arguments.js';

/** The options that decide which JavaScript values stand for Avro's values. */
export interface AvroValueOptions {
  /**
   * How to read Avro's `long`. The default, `'auto'`, gives a number within ±(2^53 − 1) and a bigint beyond that.
   * `'bigint'` always gives a bigint.
   */
  readonly longs?: 'auto' | 'bigint';
  /**
   * Whether to convert decimals, dates, times and UUIDs to text or Dates. The default is true. With false, they stay
   * the bytes and numbers that Avro stores.
   */
  readonly logicalTypes?: boolean;
  /**
   * How to read and write a union that has more than one branch besides null. With the default, `'auto'`, a value is
   * simply the value of its branch, and only several records or maps are wrapped. `'wrapped'` wraps every value but
   * null in the name of its branch, such as `{ long: 7 }`, so that it is written to the branch that it was read from.
   */
  readonly unions?: 'auto' | 'wrapped';
}

export const VALUE_OPTIONS = ['longs', 'logicalTypes', 'unions'] as const;

export function checkValueOptions(options: AvroValueOptions, what: string): void {
  const { longs = 'auto', logicalTypes = true, unions = 'auto' } = options;
  if (unions !== 'auto' && unions !== 'wrapped')
    throw invalidArgument(`unions of ${what}`, unions, "'auto' or 'wrapped'");
  if (longs !== 'auto' && longs !== 'bigint') throw invalidArgument(`longs of ${what}`, longs, "'auto' or 'bigint'");
  if (typeof logicalTypes !== 'boolean') throw invalidArgument(`logicalTypes of ${what}`, logicalTypes, 'a boolean');
}
