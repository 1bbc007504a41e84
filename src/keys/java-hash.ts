// The hashCode of Java's boxed types. All arithmetic wraps at 32 bits, as Java's does.

const TWO_TO_32 = 2 ** 32;
const bits = new DataView(new ArrayBuffer(8));

export function hashString(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

/** `value` must be a safe integer, or a bigint that fits into 64 bits. */
export function hashLong(value: number | bigint): number {
  if (typeof value === 'number') return value ^ Math.floor(value / TWO_TO_32);
  bits.setBigInt64(0, value);
  return bits.getInt32(0) ^ bits.getInt32(4);
}

export function hashDouble(value: number): number {
  if (Number.isNaN(value)) return 0x7ff80000; // Java maps every NaN to one bit pattern.
  bits.setFloat64(0, value);
  return bits.getInt32(0) ^ bits.getInt32(4);
}

export function hashBoolean(value: boolean): number {
  return value ? 1231 : 1237;
}

/**
 * Flink's tuple hash starts from 0, where that of a Java list starts from 1. So a tuple of one field hashes like that
 * field.
 */
export function hashTuple<F>(fields: readonly F[], hashField: (field: F, position: number) => number): number {
  let hash = 0;
  for (let i = 0; i < fields.length; i++) hash = (Math.imul(hash, 31) + hashField(fields[i]!, i)) | 0;
  return hash;
}
