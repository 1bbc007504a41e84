import { KeyshedError } from '../../base/errors.js';
import { show } from '../../base/show.js';
import type { OperatorContext } from '../../contracts/operator.js';
import type { FieldDeclaration } from '../../contracts/source.js';
import type { FieldKind } from '../../keys/field-kinds.js';
import type { Field } from '../../keys/field-path.js';
import { addDecimals, compareDecimals, type Decimal, isDecimal } from '../../values/decimal.js';

/** A whole number beyond this is too large for a count or an id, so it is taken for a double that may be rounded. */
const MAX_WHOLE = 2 ** 64;

/**
 * Adds and compares the values of one field, for all built-in aggregations. A field that is declared as a decimal or as
 * a whole number is handled exactly. For a field with no declaration, it warns once when that may change a result.
 *
 * The declarations are consulted only for text and for sums beyond the safe integers, and each time anew, because a
 * source may learn its schema while the job runs.
 */
export class Arithmetic {
  constructor(
    private readonly field: Field,
    private readonly declarations: readonly FieldDeclaration[],
    private readonly operator: Pick<OperatorContext, 'label' | 'logger'>,
    /** Shared by all tasks of the operator in this process, so that only one of them warns. */
    private readonly warning: { given: boolean },
  ) {}

  /** The sum of two numbers is a number, unless they are declared as whole and their sum needs a bigint. */
  add(x: unknown, y: unknown): number | bigint | Decimal {
    if (typeof x !== 'number' || typeof y !== 'number') return this.addOthers(x, y);
    const sum = x + y;
    return Math.abs(sum) <= Number.MAX_SAFE_INTEGER ? sum : this.addLarge(x, y);
  }

  /**
   * Returns a negative number, 0 or a positive number as `x` is less than, equal to or greater than `y`. Numbers are in
   * Java's order: NaN equals itself and is the highest number, and -0 is below 0.
   */
  compare(x: unknown, y: unknown): number {
    if (typeof x === 'string' || typeof y === 'string') return this.compareText(x, y);
    const kind = orderOf(x);
    if (kind === undefined || kind !== orderOf(y)) throw this.incomparable(x, y);
    if ((x as number) < (y as number)) return -1;
    if ((x as number) > (y as number)) return 1;
    return Number(Number.isNaN(x)) - Number(Number.isNaN(y)) || Number(Object.is(y, -0)) - Number(Object.is(x, -0));
  }

  private addLarge(x: number, y: number): number | bigint {
    const sum = x + y;
    if (!Number.isInteger(x) || !Number.isInteger(y)) return sum;
    if (this.isWhole()) return BigInt(x) + BigInt(y);
    if (Math.abs(sum) <= MAX_WHOLE && this.mayWarn()) {
      this.warn(
        `the sum of the field ${this.field.toString()} has left ±(2^53 − 1), where numbers are exact, so it may be ` +
          `rounded. For an exact sum, convert the field to a bigint, or ${this.howToDeclare('LONG')}`,
      );
    }
    return sum;
  }

  private addOthers(x: unknown, y: unknown): bigint | Decimal {
    // The state of an earlier release may hold the sum of a long as a number beyond the safe integers.
    const fits = this.isWhole() ? Number.isInteger : Number.isSafeInteger;
    if ((typeof x === 'bigint' || fits(x)) && (typeof y === 'bigint' || fits(y)))
      return BigInt(x as bigint) + BigInt(y as bigint);
    const [a, b] = [asDecimal(x), asDecimal(y)];
    if (a && b && this.is('decimal')) return addDecimals(a, b);
    const isDecimalText = a && b && (typeof x === 'string' || typeof y === 'string');
    const remedy = isDecimalText ? ` If the text is a decimal, ${this.howToDeclare('DECIMAL')}` : '';
    throw this.unfit(x, y, `added. It must hold numbers, bigints or declared decimals.${remedy}`);
  }

  private compareText(x: unknown, y: unknown): number {
    if (x === y) return 0;
    const declaredDecimal = this.is('decimal');
    const a = declaredDecimal || this.mayWarn() ? asDecimal(x) : undefined;
    const b = a && asDecimal(y);
    if (a && b && declaredDecimal) return compareDecimals(a, b);
    if (typeof x !== 'string' || typeof y !== 'string') throw this.incomparable(x, y);
    const order = x < y ? -1 : 1;
    if (declaredDecimal && !this.warning.given) {
      this.warn(
        `the field ${this.field.toString()} is declared as a decimal, but it also holds ${show(a ? y : x)}, which is ` +
          'compared as text. Filter out the records with such text.',
      );
    } else if (a && b && compareDecimals(a, b) === -order) {
      this.warn(
        `the field ${this.field.toString()} is compared as text, so ${show(order < 0 ? x : y)} counts as less than ` +
          `${show(order < 0 ? y : x)}. To compare it by value, ${this.howToDeclare('DECIMAL')} If the order of text ` +
          'is what you want, declare Types.STRING in the same way.',
      );
    }
    return order;
  }

  private warn(problem: string): void {
    this.warning.given = true;
    this.operator.logger.warn(`In ${this.operator.label}, ${problem}`);
  }

  private is(kind: FieldKind): boolean {
    return this.declarations.some(({ kinds }) => kinds.has(kind));
  }

  /** A field that is a long in one input and a double in another is added as a double. */
  private isWhole(): boolean {
    return this.is('whole') && !this.is('double');
  }

  /** Whether nothing is declared about the field, and the user has not yet been warned about that. */
  private mayWarn(): boolean {
    return !this.warning.given && this.declarations.every(({ kinds }) => kinds.size === 0);
  }

  private howToDeclare(type: string): string {
    const declared = this.field.steps.reduceRight((inner, { name, position }) => {
      if (position !== undefined) return `Types.TUPLE(${position > 0 ? '…, ' : ''}${inner}, …)`;
      return `Types.RECORD({ ${/^[a-z_$][\w$]*$/i.test(name) ? name : show(name)}: ${inner} })`;
    }, `Types.${type}`);
    const ifWhole = this.field.steps[0]?.orWhole ? `, or .returns(Types.${type}) for records that have no fields` : '';
    return (
      `declare it before keyBy, with .returns(${declared})${ifWhole}. Give keyBy a function, or declare the ` +
      "key's fields too."
    );
  }

  private incomparable(x: unknown, y: unknown): KeyshedError {
    return this.unfit(x, y, 'compared. It must hold numbers, bigints, strings, booleans or Dates.');
  }

  private unfit(x: unknown, y: unknown, problem: string): KeyshedError {
    const missing = [x, y].some((value) => value === null || value === undefined);
    return new KeyshedError(
      'UNSUPPORTED_VALUE',
      `The field ${this.field.toString()} is ${show(x)} and then ${show(y)}, which cannot be ${problem}` +
        (missing ? ' Filter out the records in which it has no value.' : ''),
    );
  }
}

/** Values can be compared with each other if this is the same for both. */
function orderOf(value: unknown): string | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return 'number';
  if (typeof value === 'boolean') return 'boolean';
  return value instanceof Date ? 'date' : undefined;
}

/** Numbers count too, because a union may mix them with decimals. */
function asDecimal(value: unknown): Decimal | undefined {
  const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
  return isDecimal(text) ? text : undefined;
}
