import { synchronous } from '../base/synchronous.js';
import type { KeySpec } from './key-type.js';

const PATH = Symbol('path');
/** A selector that chooses shows a stand-in only one of its branches. */
const CHOICE = /\?[^.]|\|\||&&|\b(if|switch)\s*\(/;

/**
 * Whether two key selectors are plainly the same: one function, or the same fields picked. The same source text
 * proves nothing, as two closures may differ in what they have captured.
 */
export function sameSelector(a: KeySpec, b: KeySpec): boolean {
  if (a.select === b.select) return true;
  const [first, second] = [a, b].map(fieldsPickedBy);
  return first !== undefined && first === second;
}

/** Calls the selector with a stand-in that notes what is read from it. Undefined if the selector computes anything. */
function fieldsPickedBy({ select, fields }: KeySpec): string | undefined {
  if (fields) return JSON.stringify(fields.length === 1 ? fields[0] : fields);
  if (CHOICE.test(String(select))) return undefined;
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
