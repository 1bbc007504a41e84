import { synchronous } from '../base/synchronous.js';
import type { KeySpec } from './key-type.js';

const PATH = Symbol('path');
/** Matches source code that branches. A stand-in record would reveal only one branch of such a selector. */
const CHOICE = /\?[^.]|\|\||&&|\b(if|switch)\s*\(/;

/**
 * Whether two key selectors are certainly the same: they are one function, or they pick the same fields. Equal source
 * text is not enough, since two closures may have captured different values.
 */
export function sameSelector(a: KeySpec, b: KeySpec): boolean {
  if (a.select === b.select) return true;
  const [first, second] = [a, b].map(fieldsPickedBy);
  return first !== undefined && first === second;
}

/**
 * The paths of the fields that a selector returns, as JSON. They are found by calling the selector with a stand-in
 * record that tracks what is read from it. Undefined if the selector does more than pick fields.
 */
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
