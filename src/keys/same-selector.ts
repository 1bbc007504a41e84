import { synchronous } from '../base/synchronous.js';
import type { KeySpec } from './key-type.js';

const PATH = Symbol('path');

/** Whether two key selectors are plainly the same: one function, the same source text, or the same fields picked. */
export function sameSelector(a: KeySpec, b: KeySpec): boolean {
  if (a.select === b.select) return true;
  const [first, second] = [a, b].map(fieldsPickedBy);
  if (first !== undefined || second !== undefined) return first === second;
  return !a.fields && !b.fields && String(a.select) === String(b.select) && !String(a.select).includes('[native code]');
}

/** Calls the selector with a stand-in that notes what is read from it. Undefined if the selector computes anything. */
function fieldsPickedBy({ select, fields }: KeySpec): string | undefined {
  if (fields) return JSON.stringify(fields.length === 1 ? fields[0] : fields);
  const standIn = (path: string[]): object =>
    new Proxy(
      {},
      {
        get: (_, name) =>
          name === PATH ? path.join('.') : typeof name === 'string' ? standIn([...path, name]) : undefined,
      },
    );
  const pathOf = (picked: unknown): unknown => {
    if (Array.isArray(picked)) return picked.map(pathOf);
    const path = (picked as Record<symbol, unknown>)[PATH];
    if (typeof path !== 'string') throw new TypeError('not a field');
    return path;
  };
  try {
    return JSON.stringify(pathOf(synchronous(select(standIn([])))));
  } catch {
    return undefined;
  }
}
