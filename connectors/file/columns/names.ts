import { revealed } from '../../../src/base/printable.js';
import { show } from '../../../src/base/show.js';

const LONGEST_SHOWN = 80;

/**
 * The index of `wanted` in `names`. Without an exact match, it ignores case, spaces, `_` and `-`. Returns -1 if no name
 * matches, and throws if several do.
 */
export function findName(names: readonly string[], wanted: string): number {
  const folded = fold(wanted);
  const isMatch = names.includes(wanted) ? (name: string) => name === wanted : (name: string) => fold(name) === folded;
  const [first, last] = [names.findIndex(isMatch), names.findLastIndex(isMatch)];
  if (first === last) return first;
  throw new Error(`both ${shown(names[first])} and ${shown(names[last])} could be ${shown(wanted)}; rename one`);
}

/** The names in `wanted` that `findName` would not find. */
export function missingNames(names: readonly string[], wanted: readonly string[]): string[] {
  const present = new Set(names.map(fold));
  return wanted.filter((name) => !present.has(fold(name)));
}

function fold(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_\p{Cf}-]/gu, '');
}

/**
 * Quotes text from a file for a message. It shortens the text, and escapes characters that could control a terminal.
 */
export function shown(value: unknown): string {
  if (typeof value !== 'string') return show(value);
  const text = JSON.stringify(value.length > LONGEST_SHOWN ? `${value.slice(0, LONGEST_SHOWN)}…` : value);
  return revealed(text, 'json');
}
