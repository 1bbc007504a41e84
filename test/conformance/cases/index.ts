import type { Case, Kind } from '../case.js';
import { Random } from '../random.js';
import { ASYNC_CALLS } from './async-calls.js';
import { BASICS } from './basics.js';
import { IDLENESS } from './idleness.js';
import { ROUTING } from './routing.js';
import { STATE } from './state.js';
import { TWO_STREAMS } from './two-streams.js';
import { WATERMARKS } from './watermarks.js';
import { WINDOWS } from './windows.js';

export const KINDS: readonly Kind[] = [
  ...BASICS,
  ...ROUTING,
  ...STATE,
  ...WINDOWS,
  ...WATERMARKS,
  ...TWO_STREAMS,
  ...IDLENESS,
  ...ASYNC_CALLS,
];

/**
 * A case depends only on the seed, its kind and its number. So a run of a single kind gets the same cases as a full
 * run.
 */
export function generateCases(kinds: readonly Kind[], seed: string, perKind: number): Case[] {
  return kinds.flatMap((kind) =>
    Array.from({ length: perKind }, (_, n) => ({ kind, ...kind.generate(new Random(`${seed}/${kind.name}/${n}`)) })),
  );
}
