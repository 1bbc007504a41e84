import { count } from '../../../src/base/show.js';
import { decimalOf } from '../../../src/values/decimal.js';
import { MAX_DIGITS } from '../limits.js';
import type { SchemaNode } from './avsc.js';
import type { Conversion } from './conversion.js';

const DECIMAL = /^([+-]?)(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,4}))?$/i;
const MAX_BYTES = Math.ceil((MAX_DIGITS * Math.log2(10) + 1) / 8);

/**
 * Reads decimals as text, such as `'-12.30'`, because text is exact and can be stored like any other value. Returns
 * undefined if the schema's precision or scale is invalid.
 */
export function decimal(schema: SchemaNode): Conversion | undefined {
  const { precision, scale = 0 } = schema as { precision: number; scale?: number };
  const size = schema.type === 'fixed' ? (schema.size as number) : undefined;
  const maxPrecision = size === undefined ? Infinity : Math.floor((8 * size - 1) * Math.log10(2));
  const whole = Number.isInteger(precision) && Number.isInteger(scale);
  if (!whole || precision < 1 || precision > maxPrecision || scale < 0 || scale > precision) return undefined;
  if (scale > MAX_DIGITS) throw new Error(`a decimal may have up to ${count(MAX_DIGITS, 'digit')}`);
  return {
    name: `decimal(${precision}, ${scale})${size === undefined ? '' : ` in ${count(size, 'byte')}`}`,
    family: 'decimal',
    read: (bytes: Buffer) => decimalOf(fromBytes(bytes), scale),
    write: (value) => toBytes(unscaled(value, Math.min(precision, MAX_DIGITS), scale), size),
  };
}

function fromBytes(bytes: Buffer): number | bigint {
  if (bytes.length === 0) throw new Error('it has a decimal of no bytes');
  if (bytes.length <= 6) return bytes.readIntBE(0, bytes.length);
  if (bytes.length > MAX_BYTES) throw new Error(`it has a decimal of more than ${count(MAX_DIGITS, 'digit')}`);
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`));
}

/** The value times 10 to the power of `scale`, which is the integer that Avro stores. Throws rather than round. */
function unscaled(value: unknown, precision: number, scale: number): bigint {
  const exact = typeof value === 'number' ? Math.abs(value) <= Number.MAX_SAFE_INTEGER : typeof value !== 'object';
  const [, sign, whole, fraction = '', exponent = '0'] = (exact && DECIMAL.exec(String(value))) || [];
  if (whole === undefined) throw new Error("takes text such as '12.50', a bigint, or a number within ±(2^53 − 1)");
  const shift = scale - fraction.length + Number(exponent);
  const given = whole + fraction;
  if (shift < 0 && /[1-9]/.test(given.slice(shift))) {
    throw new Error(`has ${count(scale, 'digit')} after the point; round the value first`);
  }
  const digits = (shift < 0 ? given.slice(0, shift) : given + '0'.repeat(shift)).replace(/^0+/, '');
  if (digits.length > precision) throw new Error(`has ${count(precision - scale, 'digit')} before the point`);
  return BigInt(`${sign}0${digits}`);
}

/** Encodes the value in big-endian two's complement: in `size` bytes, or else in as few bytes as can hold it. */
function toBytes(value: bigint, size: number | undefined): Buffer {
  const magnitude = value < 0n ? ~value : value;
  const length = size ?? (magnitude.toString(2).length >> 3) + 1;
  const hex = BigInt.asUintN(8 * length, value).toString(16);
  return Buffer.from(hex.padStart(2 * length, '0'), 'hex');
}
