import { inspect } from 'node:util';

/**
 * Converts any value to JSON for people to read, as in a dead letter. The conversion may lose information: bigints and
 * non-finite numbers become strings, Maps and Sets become arrays, and a value that contains itself becomes one string.
 */
export function toJsonLoosely(value: unknown): string {
  try {
    return JSON.stringify(value, replace) ?? 'null';
  } catch {
    return JSON.stringify(inspect(value, { depth: 20, maxArrayLength: null, maxStringLength: null }));
  }
}

function replace(_name: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  return value instanceof Map || value instanceof Set ? [...value] : value;
}
