// Exact comparison and addition of decimals, which a job holds as text.

/**
 * A decimal number as text, such as `'-12.30'`. Avro's decimals are read as such text, and `Types.DECIMAL` declares it.
 */
export type Decimal = `${number}`;

/** The exponent has at most four digits, so that a short text cannot stand for an integer of enormous length. */
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;

export function isDecimal(value: unknown): value is Decimal {
  return typeof value === 'string' && DECIMAL.test(value);
}

/** Returns -1, 0 or 1 as `a` is less than, equal to or greater than `b`. `'1.5'` equals `'1.50'`. */
export function compareDecimals(a: Decimal, b: Decimal): number {
  // Rounding to a double never reverses an order, so only decimals that round to the same double need their digits.
  const [nearA, nearB] = [Number(a), Number(b)];
  if (nearA !== nearB) return nearA < nearB ? -1 : 1;
  const { x, y } = atSameScale(a, b);
  return Number(x > y) - Number(x < y);
}

/** The exact sum, with as many digits after the point as the operand that has more. */
export function addDecimals(a: Decimal, b: Decimal): Decimal {
  const { x, y, scale } = atSameScale(a, b);
  return decimalOf(x + y, scale);
}

/** Writes `unscaled` divided by 10 to the power of `scale`, with `scale` digits after the point. */
export function decimalOf(unscaled: number | bigint, scale: number): Decimal {
  if (scale === 0) return String(unscaled) as Decimal;
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}` as Decimal;
}

/** Both decimals as integers, each multiplied by 10 to the power of `scale`. */
function atSameScale(a: Decimal, b: Decimal): { x: bigint; y: bigint; scale: number } {
  const [first, second] = [parse(a), parse(b)];
  const scale = Math.max(0, first.scale, second.scale);
  return {
    x: BigInt(first.digits + '0'.repeat(scale - first.scale)),
    y: BigInt(second.digits + '0'.repeat(scale - second.scale)),
    scale,
  };
}

/** The sign and digits without the point, and how many of the digits follow the point. That is -2 for `'1e2'`. */
function parse(decimal: Decimal): { digits: string; scale: number } {
  const [, sign, whole, fraction = '', exponent = '0'] = DECIMAL.exec(decimal)!;
  return { digits: sign! + whole! + fraction, scale: fraction.length - Number(exponent) };
}
