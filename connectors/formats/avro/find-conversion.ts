import type { SchemaNode } from './avsc.js';
import type { Conversion } from './conversion.js';
import { decimal } from './decimal.js';
import { date, timeOfDay, timestamp } from './times.js';

const TIMESTAMP = /^(local-)?timestamp-(millis|micros|nanos)$/;
const FRACTION_DIGITS: Record<string, number> = { millis: 3, micros: 6, nanos: 9 };
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/**
 * Finds the conversion for a schema's logical type. Returns undefined if there is no logical type, or if it is unknown
 * or invalid: Avro's specification says to ignore those.
 */
export function conversionOf(schema: SchemaNode): Conversion | undefined {
  const { type, logicalType: name } = schema;
  if (typeof name !== 'string') return undefined;
  if (name === 'decimal' && (type === 'bytes' || type === 'fixed')) return decimal(schema);
  if (name === 'date' && type === 'int') return date;
  if (name === 'time-millis' && type === 'int') return timeOfDay(name, 3);
  if (name === 'time-micros' && type === 'long') return timeOfDay(name, 6);
  if (name === 'uuid' && type === 'string') return uuidAsText;
  if (name === 'uuid' && type === 'fixed' && schema.size === 16) return uuidAsBytes;
  const [, local, unit] = TIMESTAMP.exec(name) ?? [];
  return unit && type === 'long' ? timestamp(name, FRACTION_DIGITS[unit]!, local === undefined) : undefined;
}

function checkUuid(value: unknown): string {
  if (typeof value === 'string' && UUID.test(value)) return value;
  throw new Error('takes text of 32 hexadecimal digits, grouped 8-4-4-4-12');
}

const uuidAsText: Conversion = { name: 'uuid', family: 'uuid', read: (text: string) => text, write: checkUuid };

const uuidAsBytes: Conversion = {
  name: 'uuid in 16 bytes',
  family: 'uuid',
  read: (bytes: Buffer) => bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  write: (value) => Buffer.from(checkUuid(value).replaceAll('-', ''), 'hex'),
};
