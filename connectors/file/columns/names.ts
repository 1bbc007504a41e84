import { revealed } from '../../../src/base/printable.js';
import { show } from '../../../src/base/show.js';

const LONGEST_SHOWN = 80;

/** Two names in a file match one declared name equally well. `first` and `second` are their indexes. */
export class NameClash extends Error {
  constructor(
    names: readonly string[],
    wanted: string,
    readonly first: number,
    readonly second: number,
  ) {
    super(
      `both ${shown(names[first])} and ${shown(names[second])} could be ${shown(wanted)}; ` +
        `declare the one that you mean exactly as it is written`,
    );
  }
}

/**
 * For each of `wanted`, its index in `names`, or -1. Without an exact match, it ignores case, spaces, `_` and `-`, but
 * never takes a name that another of `wanted` matches exactly. Throws a NameClash if several names match.
 */
export function matchNames(names: readonly string[], wanted: readonly string[]): number[] {
  const declared = new Set(wanted);
  const exact = new Map<string, number[]>();
  const similar = new Map<string, number[]>();
  for (const [index, name] of names.entries()) {
    const [indexes, key] = declared.has(name) ? [exact, name] : [similar, fold(name)];
    if (!indexes.get(key)?.push(index)) indexes.set(key, [index]);
  }
  return wanted.map((name) => {
    const [first = -1, second] = exact.get(name) ?? similar.get(fold(name)) ?? [];
    if (second !== undefined) throw new NameClash(names, name, first, second);
    return first;
  });
}

/** The names in `wanted` that have no exact or similar name in `names`. */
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
