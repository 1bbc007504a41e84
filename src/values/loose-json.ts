import { inspect } from 'node:util';

/** JSON for any value at all, for people to read and mend. What JSON cannot hold becomes text or a list. */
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
